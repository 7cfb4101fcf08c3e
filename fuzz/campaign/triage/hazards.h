/*
 * Arguments whose mishandling shows up anywhere. A pool that cannot take an odd size or a NULL log
 * fails in a dozen operations and checks, and each would get a signature of its own.
 */
#ifndef POOLPROOF_HAZARDS_H
#define POOLPROOF_HAZARDS_H

#include "fuzz/campaign/store/findings.h"

/*
 * Replaces in `script` each such argument that three open findings already need by an ordinary one.
 * Returns whether it changed anything. A failure that goes away then is one of those three.
 */
bool hazards_remove_known(const findings_t *findings, script_t *script);

#endif
