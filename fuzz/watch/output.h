/* What is kept of a command's output, in bounded memory: its end, and what sanitizers reported. */
#ifndef POOLPROOF_WATCH_OUTPUT_H
#define POOLPROOF_WATCH_OUTPUT_H

#include "fuzz/base/text.h"

enum {
    LINES_KEPT = 12,
    LINE_SIZE = 512
};

/* Zeroed, it is empty. The caller frees `reports`. */
typedef struct {
    char lines[LINES_KEPT][LINE_SIZE]; /* A ring. */
    size_t line_count;
    size_t length; /* Of the unfinished line. */
    strings_t reports;
} output_t;

void output_add(output_t *output, const char *data, size_t size);

/* A sanitizer's report of which `usual` has not the like, or NULL. */
const char *output_new_report(const output_t *output, const output_t *usual);

/* Writes the last lines, each after `prefix`. */
void output_write_end(FILE *out, const output_t *output, const char *prefix);

#endif
