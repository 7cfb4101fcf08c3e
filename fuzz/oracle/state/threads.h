/* The threads and processes of a run. */
#ifndef POOLPROOF_THREADS_H
#define POOLPROOF_THREADS_H

#include "fuzz/oracle/state/run.h"

void threads_begin(run_t *run);
void threads_end(run_t *run);

/* Whether the run has one thread and has not forked. */
bool runs_alone(const run_t *run);

/* Whether this process came of a fork that the subject made. */
bool is_stray_process(void);

#endif
