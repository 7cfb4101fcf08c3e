/* All that a campaign's folder holds. */
#ifndef POOLPROOF_SUMMARY_H
#define POOLPROOF_SUMMARY_H

#include "fuzz/campaign/store/findings.h"

typedef struct {
    folder_t folder;
    history_t history; /* Its total has the sizes of the corpus and of the findings too. */
    findings_t findings;
    size_t pending;
} summary_t;

/* Reads a campaign, which may be running. The caller calls summary_free either way. */
bool summary_load(summary_t *summary, const char *path, failure_t *failure);

void summary_free(summary_t *summary);

#endif
