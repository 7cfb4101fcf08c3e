/* Folds one campaign into another. The order does not matter, and a second time changes nothing. */
#ifndef POOLPROOF_MERGE_H
#define POOLPROOF_MERGE_H

#include "fuzz/campaign/store/folder.h"

/* What was new to the target. */
typedef struct {
    size_t inputs;
    size_t findings;
    size_t runs;
} gain_t;

/* Adds to `*gain`. `into` is open for writing; `from` is only read, and may be running. */
bool merge_campaign(const folder_t *into, const folder_t *from, gain_t *gain, failure_t *failure);

#endif
