/* Shrinks a failing script while its signature stays. */
#ifndef POOLPROOF_MINIMIZE_H
#define POOLPROOF_MINIMIZE_H

#include "fuzz/campaign/triage/runner.h"

typedef struct {
    runner_t *runner;
    bool (*may_go_on)(void *context); /* Asked before each candidate. */
    void *context;
    bool finished; /* Set if the search ran to its end. */
} minimizer_t;

/*
 * Replaces `script`, which failed with `verdict` in a fresh process, by a smaller one that does,
 * and `verdict` by that one's. Returns false if the runner broke; the script then still fails.
 */
bool minimize(minimizer_t *minimizer, script_t *script, verdict_t *verdict, failure_t *failure);

#endif
