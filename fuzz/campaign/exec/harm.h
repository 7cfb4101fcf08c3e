/* How grave a failure is, and what a program would suffer from it. */
#ifndef POOLPROOF_HARM_H
#define POOLPROOF_HARM_H

#include "fuzz/oracle/oracle.h"

typedef struct {
    severity_t severity;
    const char *sentence;
} harm_t;

/* The check that failed or, for a sanitizer's report, the kind of error. */
typedef struct {
    char text[sizeof(((finding_t *)NULL)->check)];
} symptom_t;

symptom_t symptom_of(const finding_t *finding);

/* For any finding, also one that an earlier release stored. */
harm_t harm_of(const finding_t *finding);

/* "memory corruption", "wrong result", "leak" or "waste". */
const char *severity_name(severity_t severity);

#endif
