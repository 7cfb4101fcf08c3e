/* Whether memory levels off while the same work is done round after round. */
#ifndef POOLPROOF_TREND_H
#define POOLPROOF_TREND_H

#include "fuzz/oracle/state/run.h"

typedef struct {
    size_t rounds;
    size_t bytes;
    size_t chunks;
    uint64_t granted;
} look_t;

/* Set the first two, and zero the rest. */
typedef struct {
    size_t warm_up;    /* The rounds before the first look. At least 1. */
    bool whole_script; /* Each round is a run of its own, and may ask for many sizes. */
    size_t rounds;
    look_t first;
    look_t last;
} trend_t;

/*
 * Call it after each round. It asks for more until a doubling of the rounds takes no more memory,
 * so a correct pool is done after twice `warm_up`. It is a finding if that never happens.
 */
bool needs_another_round(run_t *run, trend_t *trend, const char *signer);

#endif
