/* The words of a script's text: splitting lines, reading numbers, and looking names up. */
#ifndef POOLPROOF_WORDS_H
#define POOLPROOF_WORDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A piece of the text, with no terminator. */
typedef struct {
    const char *start;
    size_t size;
} word_t;

/* Takes the next line off `*text`, without its comment. LF, CRLF and CR all end a line. */
word_t next_line(word_t *text);

/* Takes the next word off `*line`; empty at its end. '=' is always a word by itself. */
word_t next_word(word_t *line);

/* Compares, ignoring letter case. */
bool word_is(word_t word, const char *text);

/* The word after `prefix`, in any letter case, or the whole word if it has none. */
word_t without_prefix(word_t word, const char *prefix);

typedef enum {
    NUMBER_OK,
    NUMBER_MALFORMED,
    NUMBER_OUT_OF_RANGE
} number_status_t;

/* Reads decimal or 0x hex, with an optional k, m or g for a power of 1024. */
number_status_t word_number(word_t word, uint64_t *value);

/* The edit distance to `text`, ignoring letter case; of the first 48 letters only. */
size_t word_distance(word_t word, const char *text);

typedef struct {
    char text[168];
} shown_t;

/* The word as it can stand in a message: shortened, with odd bytes escaped. */
shown_t word_shown(word_t word);

/* A hash table from names to handles. It points into the text. Zeroed, it is empty. */
typedef struct {
    struct binding *slots;
    size_t count;
    size_t capacity;
} names_t;

void names_bind(names_t *names, word_t name, uint32_t handle);
bool names_find(const names_t *names, word_t name, uint64_t *handle);
void names_free(names_t *names);

#endif
