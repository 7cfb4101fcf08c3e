/* Each operation carries out run->op on run->args, and may set run->result. */
#ifndef POOLPROOF_OPS_H
#define POOLPROOF_OPS_H

#include "fuzz/oracle/state/calls.h"
#include "fuzz/oracle/state/verdict.h"

#define AS_PROTOTYPE(number, id, name, ...) outcome_t op_##name(run_t *run);
OPERATIONS(AS_PROTOTYPE)
#undef AS_PROTOTYPE

/* Gives the operation's result, which is NULL if the call failed. */
static inline outcome_t result_is(run_t *run, void *thing)
{
    run->result = thing;
    return thing != NULL ? OUTCOME_OK : OUTCOME_FAILED;
}

/* For the end of a run: frees what `alloc` and its kin gave. */
void free_heap_objects(run_t *run);

#endif
