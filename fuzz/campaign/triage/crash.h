/* Turns the death of a runner into a finding, with a signature that holds no address. */
#ifndef POOLPROOF_CRASH_H
#define POOLPROOF_CRASH_H

#include "fuzz/campaign/exec/verdict.h"

/*
 * Fills the verdict's finding and details from the runner's channel, its status of wait() and what
 * it printed, which is modified. Reads the reports of ASan, LSan, UBSan and Valgrind.
 */
void crash_explain(const setup_t *setup, const channel_t *channel, int status, char *output,
                   verdict_t *verdict);

#endif
