/* ngxpool's limits, statistics and cache. */
#include "fuzz/oracle/ops/ops.h"
#include "fuzz/oracle/state/threads.h"
#include "fuzz/oracle/state/walks.h"
#include "fuzz/subject/calls.h"

outcome_t op_set_limit(run_t *run)
{
    call_t call = begin_call(run, run->pool, 0);

    /* The record of a limit may itself pass an ancestor's. */
    call.held_before = SIZE_MAX;
    SAY(run, "status = ngxpool_set_limit(%s, %s);", name_of_arg(run, 0),
        said_size(run, size_arg(run, 1)));

    ngx_int_t status = run->subject->ngxpool_set_limit(run->pool->subject, size_arg(run, 1));

    if (!went_through(run, &call, status_is_ok(run, status), true)) {
        return OUTCOME_FAILED;
    }
    run->pool->model->limit = size_arg(run, 1);
    note_limit(run);
    return OUTCOME_OK;
}

static void check_totals(run_t *run, const ngxpool_stats_t *stats)
{
    size_t all = 0;
    size_t tree = 0;

    NOTE(run, "all\tall = ngxpool_cache_size() + %zu;",
         backing_totals.live_bytes - subject_cached(run->subject) - bytes_held(run));
    NOTE(run, "tree\ttree = 0;");
    for (const pool_t *pool = newest_pool(run); pool != NULL; pool = pool->older) {
        if (pool->thing.dead) {
            continue;
        }

        bool below = descends_from(pool, run->pool);

        size_t held = run->subject->ngxpool_stats(pool->subject).bytes_held;

        NOTE(run, "all\tall += ngxpool_stats(%s).bytes_held;", NAME_OF_POOL(run, pool));
        NOTE(run, "tree\ttree += %d * ngxpool_stats(%s).bytes_held;", below,
             NAME_OF_POOL(run, pool));
        all += held;
        tree += below ? held : 0;
    }
    PROVE(run, "all == held");
    expect_equal(run, CHECK_STATS, "bytes_held over all pools",
                 has_other_threads(run) ? all : bytes_held(run), all);
    PROVE(run, "stats.tree_bytes_held == tree");
    expect_equal(run, CHECK_STATS, "tree_bytes_held", tree, stats->tree_bytes_held);
}

outcome_t op_stats(run_t *run)
{
    const pool_t *pool = run->pool;
    ref_stats_t model = ref_stats(pool->model);
    size_t asked = pool->account.small_asked + pool->account.large_asked;
    size_t live = 0;

    SAY(run, "stats = ngxpool_stats(%s);", name_of_arg(run, 0));

    ngxpool_stats_t stats = run->subject->ngxpool_stats(pool->subject);
    size_t blocks = count_blocks(run, pool, SIZE_MAX);
    size_t large = count_large(run, pool);

    for (const region_t *region = pool->regions; region != NULL; region = region->next) {
        live += region->claimed && !region->uncounted ? region->size : 0;
    }
    PROVE(run, "stats.cleanups == %zu", model.cleanups);
    expect_equal(run, CHECK_STATS, "cleanups", model.cleanups, stats.cleanups);
    PROVE(run, "stats.children == %zu", model.children);
    expect_equal(run, CHECK_STATS, "children", model.children, stats.children);
    PROVE(run, "stats.blocks == count_blocks(%s)", name_of_arg(run, 0));
    expect_equal(run, CHECK_STATS, "blocks", blocks, stats.blocks);
    PROVE(run, "stats.large_allocations == count_large(%s)", name_of_arg(run, 0));
    expect_equal(run, CHECK_STATS, "large_allocations", large, stats.large_allocations);
    if (stats.bytes_in_use < live || stats.bytes_in_use > at_most(stats.bytes_held, asked)) {
        PROVE(run, "stats.bytes_in_use - %zu <= %zu && stats.bytes_in_use <= stats.bytes_held",
              live, asked - live);
        fail(run, CHECK_STATS, "bytes_in_use is from %zu to %zu\n%zu", live,
             at_most(stats.bytes_held, asked), stats.bytes_in_use);
    }
    check_totals(run, &stats);
    check_invariants(run, pool);
    return OUTCOME_OK;
}

static void check_cache_is_empty(run_t *run)
{
    PROVE(run, "ngxpool_cache_size() == 0");
    expect_equal(run, CHECK_CACHE, "the cache's size", 0, subject_cached(run->subject));
}

outcome_t op_cache_set_limit(run_t *run)
{
    /* It would leave another thread above the new bound, until that used its cache. */
    if (run->position.mode != MODE_CACHED || has_other_threads(run)) {
        return waive(run);
    }
    set_cache_limit(run, size_arg(run, 0));
    check_cache_is_empty(run);
    return OUTCOME_OK;
}

outcome_t op_cache_trim(run_t *run)
{
    size_t held = bytes_held(run);

    NOTE(run, "settled\tsettled = held - ngxpool_cache_size();");
    SAY(run, "ngxpool_cache_trim();");
    subject_trim(run->subject);
    check_cache_is_empty(run);
    PROVE(run, "held == settled");
    expect_equal(run, CHECK_CACHE, "the backing memory that is left", held, bytes_held(run));
    return OUTCOME_OK;
}
