/* Carries out one line of a script. */
#ifndef POOLPROOF_STEP_H
#define POOLPROOF_STEP_H

#include "fuzz/oracle/state/run.h"

/* `handles` holds the result of each earlier operation, and gets this one's. */
void step(run_t *run, const op_t *op, uint32_t index, thing_t **handles);

/* Destroys the pools and frees the memory that the script has left open. */
void close_what_is_open(run_t *run);

#endif
