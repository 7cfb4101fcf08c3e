/* All that a campaign's folder holds, and the HTML page that shows it. */
#ifndef POOLPROOF_REPORT_H
#define POOLPROOF_REPORT_H

#include "fuzz/campaign/findings.h"

typedef struct {
    folder_t folder;
    history_t history; /* Its total has the sizes of the corpus and of the findings too. */
    findings_t findings;
    size_t pending;
} summary_t;

/* Reads a campaign, which may be running. The caller calls summary_free either way. */
bool summary_load(summary_t *summary, const char *path, failure_t *failure);

void summary_free(summary_t *summary);

/* Writes FOLDER_REPORT: one file, with no script and nothing to fetch. */
bool report_write(const summary_t *summary, failure_t *failure);

#endif
