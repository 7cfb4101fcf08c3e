/* Which arguments a subject is spared. */
#ifndef POOLPROOF_PROFILE_H
#define POOLPROOF_PROFILE_H

#include "fuzz/oracle/state/run.h"

/* Whether the subject is held to run->op with the numbers and words that it has. */
bool profile_allows(const run_t *run);

#endif
