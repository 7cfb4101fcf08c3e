/* Operations that speak to the harness: settings of the run, and expectations. */
#include "fuzz/oracle/run.h"

#include <inttypes.h>

/* The mode is read before the run starts. */
outcome_t op_mode(void)
{
    return OUTCOME_OK;
}

outcome_t op_page_size(void)
{
    *run.subject->pagesize = ref_pagesize = (size_t)4096 << 2 * run.op->args[0];
    return OUTCOME_OK;
}

outcome_t op_backing(void)
{
    if (run.op->args[0] == SPACING_TIGHT) {
        backing_pack_tightly();
    }
    return OUTCOME_OK;
}

outcome_t op_cache_set_limit(void)
{
    if (run.position.mode != MODE_CACHED) {
        return OUTCOME_SKIPPED;
    }
    run.cache_limit = size_arg(0);
    run.subject->ngxpool_cache_set_limit(run.cache_limit);
    expect_equal("cache", "the cache's size", 0, run.subject->ngxpool_cache_size());
    return OUTCOME_OK;
}

outcome_t op_cache_trim(void)
{
    size_t held = bytes_held();

    run.subject->ngxpool_cache_trim();
    expect_equal("cache", "the cache's size", 0, run.subject->ngxpool_cache_size());
    expect_equal("cache", "the backing memory that is left", held, bytes_held());
    return OUTCOME_OK;
}

outcome_t op_expect(void)
{
    static const char *const names[] = {"succeeded", "failed", "was declined", "was skipped"};

    if (run.last_outcome != run.op->args[0] && run.last_outcome != OUTCOME_SKIPPED) {
        fail("expectation", "the operation before %s\nit %s", names[run.op->args[0]],
             names[run.last_outcome]);
    }
    return OUTCOME_OK;
}

outcome_t op_expect_moves(void)
{
    if (!run.packed) {
        return OUTCOME_SKIPPED;
    }
    expect_equal("expectation", "the count of moves", run.op->args[1],
                 ((sequence_t *)run.args[0])->moves);
    return OUTCOME_OK;
}

outcome_t op_expect_held(void)
{
    size_t held =
        run.is_ngxpool ? run.subject->ngxpool_stats(run.pool->subject).bytes_held : bytes_held();

    /* Without statistics, one pool's memory cannot be told from another's. */
    if (!run.packed || (!run.is_ngxpool && run.open_pools > 1)) {
        return OUTCOME_SKIPPED;
    }
    if (held > run.op->args[1]) {
        fail("expectation", "the pool holds at most %" PRIu64 " bytes\n%zu", run.op->args[1], held);
    }
    return OUTCOME_OK;
}

outcome_t op_expect_cleanups_run(void)
{
    expect_equal("expectation", "the count of handlers run", run.op->args[0], run.cleanups_run);
    return OUTCOME_OK;
}
