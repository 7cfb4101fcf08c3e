/* Whether memory levels off while the same work is done round after round. */
#ifndef POOLPROOF_TREND_H
#define POOLPROOF_TREND_H

#include "fuzz/oracle/state/run.h"

/* Set `first`, and zero the rest. */
typedef struct {
    size_t first; /* The rounds that a pool gets to warm up. At least 1. */
    size_t rounds;
    size_t mark; /* The count of rounds at the last look. */
    size_t held_at_first;
    size_t held_at_mark;
} trend_t;

/*
 * Call it after each round. It asks for more until a doubling of the rounds takes no more memory,
 * so a correct pool is done after twice `first`. It is a finding if that never happens.
 */
bool needs_another_round(run_t *run, trend_t *trend, const char *signer);

#endif
