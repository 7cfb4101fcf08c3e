/* A failing script on its way to a stored finding. */
#ifndef POOLPROOF_SUSPECT_H
#define POOLPROOF_SUSPECT_H

#include "fuzz/campaign/store/findings.h"
#include "fuzz/campaign/triage/minimize.h"

typedef struct {
    script_t script;
    verdict_t verdict;
    bool steady; /* It has failed in the same way every time. */
    bool minimised;
    bool ignored;
} suspect_t;

/*
 * Replays the script in new processes until it fails, a few times at most. A failure by time stands
 * only if every replay shows it. This and the next return false if the runner gave no verdict.
 */
bool suspect_replay(runner_t *runner, suspect_t *suspect, failure_t *failure);

/* Minimises a script that failed, and sees whether it does every time. May stop early. */
bool suspect_refine(minimizer_t *minimizer, suspect_t *suspect, failure_t *failure);

/* Gives the entry the suspect's script if that is the better one, and says whether it was. */
bool suspect_improve(entry_t *entry, const suspect_t *suspect);

#endif
