/* Operations that speak to the harness: settings of the run, and expectations. */
#include "fuzz/oracle/ops/ops.h"
#include "fuzz/oracle/state/cleanups.h"

#include <inttypes.h>

/* The mode is read before the run starts. */
outcome_t op_mode(run_t *run)
{
    (void)run;
    return OUTCOME_OK;
}

outcome_t op_page_size(run_t *run)
{
    *run->subject->pagesize = ref_pagesize = (size_t)4096 << 2 * run->op->args[0];
    SAY(run, "ngx_pagesize = %zu;", ref_pagesize);
    return OUTCOME_OK;
}

outcome_t op_backing(run_t *run)
{
    if (run->op->args[0] == SPACING_TIGHT) {
        SAY(run, "tight = 1;");
        backing_pack_tightly();
    }
    return OUTCOME_OK;
}

outcome_t op_expect(run_t *run)
{
    static const char *const names[] = {"succeeded", "failed", "was declined", "was skipped"};
    outcome_t expected = (outcome_t)run->op->args[0];

    if (run->outcome_before != expected && !run->waived) {
        PROVE(run, "%s", run->outcome_before == OUTCOME_SKIPPED ? "" : "0");
        complain(run, CHECK_EXPECTATION, "the operation before %s\nit %s", names[expected],
                 names[run->outcome_before]);
    }
    return OUTCOME_OK;
}

outcome_t op_expect_held(run_t *run)
{
    bool has_stats = run->subject->ngxpool_stats != NULL;
    size_t held =
        has_stats ? run->subject->ngxpool_stats(run->pool->subject).bytes_held : bytes_held(run);

    /* Without statistics, one pool's memory cannot be told from another's. */
    if (!run->packed || (!has_stats && accounts_open(run) > 1)) {
        return OUTCOME_SKIPPED;
    }
    if (held > run->op->args[1]) {
        PROVE(run, has_stats ? "%zu >= ngxpool_stats(%s).bytes_held" : "%zu >= held",
              size_arg(run, 1), name_of_arg(run, 0));
        complain(run, CHECK_EXPECTATION, "the pool holds at most %" PRIu64 " bytes\n%zu",
                 run->op->args[1], held);
    }
    return OUTCOME_OK;
}

outcome_t op_expect_cleanups_run(run_t *run)
{
    PROVE(run, "turns == %zu", size_arg(run, 0));
    expect_equal(run, CHECK_EXPECTATION, "the count of handlers run", run->op->args[0],
                 handlers_run(run));
    return OUTCOME_OK;
}
