/* Makes a plain C program of a run's transcript: the subject's calls, and the check that failed. */
#ifndef POOLPROOF_REPRODUCER_H
#define POOLPROOF_REPRODUCER_H

#include "fuzz/oracle/oracle.h"

typedef struct {
    const char *transcript;
    const finding_t *finding; /* NULL if the script passed. */
    const char *subject; /* What to link with. NULL for ngxpool, whose header is then included. */
} reproducer_t;

/*
 * Writes a program that exits with 0 on a correct pool, and otherwise on one with this fault.
 * Returns false if no plain program can make the check, so that this one has the calls alone.
 */
bool reproducer_write(const reproducer_t *reproducer, FILE *out);

#endif
