/* Writes statements, with those that repeat as loops. */
#ifndef POOLPROOF_REPRODUCER_LOOPS_H
#define POOLPROOF_REPRODUCER_LOOPS_H

#include "fuzz/base/text.h"

/* Each step is one or more whole lines. Returns their text, which the caller frees. */
char *fold_steps(const strings_t *steps);

/* Writes whole lines, each one level deeper. */
void write_indented(FILE *out, const char *text);

#endif
