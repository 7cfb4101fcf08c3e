/* What the engine and the runners have in common: all that the environment asks for, set up. */
#ifndef POOLPROOF_JUDGE_H
#define POOLPROOF_JUDGE_H

#include "fuzz/targets/baseline.h"

typedef struct {
    helper_t subject;
    baseline_t baseline;
    bool attached; /* poolproof started this program. Otherwise the channel is its own. */
} judge_t;

/* Loads the subject and the baseline. If it cannot, says why and exits with 2. */
void judge_open(judge_t *judge);

/* Gives the answer for a script. `run` runs one on the subject, in this process or in another. */
char judge_script(const judge_t *judge, run_script_t *run, void *context, script_t *script,
                  unsigned flags);

#endif
