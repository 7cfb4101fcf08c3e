/* The lines of a transcript and of pieces.txt, and the choice of those that a program needs. */
#ifndef POOLPROOF_REPRODUCER_LINES_H
#define POOLPROOF_REPRODUCER_LINES_H

#include "fuzz/base/text.h"
#include "fuzz/oracle/transcript.h"

/* The tags of pieces.txt, which explains them. */
enum {
    TAG_PIECE = '@',
    TAG_DECLARATION = '=',
    TAG_VARIABLES = '$'
};

typedef struct {
    char tag;
    const char *keys; /* Separated by spaces. NULL if it is always needed. */
    const char *text;
    bool needed;
} line_t;

typedef struct {
    char *storage[2];
    line_t *pieces;
    size_t piece_count;
    line_t *lines; /* Of one run. */
    size_t line_count;
    strings_t words; /* All that the needed lines mention or want, sorted. */
} lines_t;

/* Takes the transcript's first run, or its last. The caller calls lines_free. */
lines_t lines_read(const char *transcript, bool last_run);

void lines_want(lines_t *lines, const char *key);

/* Marks what is needed, and what that needs in turn. */
void lines_choose(lines_t *lines);

bool lines_have_piece(const lines_t *lines, const char *key);

/* Whether `word` is one of the space-separated `prefixes`, with any digits behind it. */
bool is_variable(const char *word, const char *prefixes);

void lines_free(lines_t *lines);

#endif
