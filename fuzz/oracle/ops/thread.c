/* Handing the script's pools to another thread, or to a copy of the process. */
#include "fuzz/oracle/ops/ops.h"
#include "fuzz/oracle/state/files.h"
#include "fuzz/oracle/state/threads.h"

outcome_t op_thread(run_t *run)
{
    /* The child of a process with threads may start none. */
    if (is_child(run)) {
        return waive(run);
    }
    choose_thread(run, (unsigned)run->op->args[0]);
    return OUTCOME_OK;
}

outcome_t op_end_thread(run_t *run)
{
    if (current_thread(run) == 0) {
        return waive(run);
    }
    choose_end_of_thread(run);
    return OUTCOME_OK;
}

outcome_t op_fork(run_t *run)
{
    /* Both processes would delete the same files. */
    if (is_child(run) || current_thread(run) != 0 || files_in_use(run) != 0) {
        return waive(run);
    }
    fork_run(run);
    return OUTCOME_OK;
}
