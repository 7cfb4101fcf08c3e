/* Which arguments a subject is spared. */
#ifndef POOLPROOF_PROFILE_H
#define POOLPROOF_PROFILE_H

#include "fuzz/oracle/state/run.h"

/* Sets the run's fields that say what the subject is held to. */
void profile_begin(run_t *run);

/* Whether the subject is held to run->op with the numbers and words that it has. */
bool profile_allows(const run_t *run);

#endif
