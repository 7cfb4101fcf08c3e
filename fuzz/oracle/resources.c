/*
 * How much a subject may hold. The bound is loose enough for any sensible block policy, and is
 * meant to catch what grows without end: dead records, blocks that a reset does not reuse, leaks.
 */
#include "fuzz/oracle/run.h"

#include <inttypes.h>

enum {
    PER_OBJECT = 16,
    PER_LARGE = 192,
    PER_INDEXED = 48,
    PER_POOL = 1024
};

static void reassess(pool_t *pool)
{
    run.allowance -= pool->allowance;
    pool->small_peak = pool->small_asked > pool->small_peak ? pool->small_asked : pool->small_peak;
    pool->large_peak = pool->large_count > pool->large_peak ? pool->large_count : pool->large_peak;
    pool->allowance = 3 * ((uint64_t)pool->small_peak + pool->size) + pool->large_asked / 4 * 5 +
                      PER_LARGE * (uint64_t)pool->large_count +
                      PER_INDEXED * (uint64_t)pool->large_peak + PER_POOL;
    run.allowance += pool->allowance;
}

void account_small(pool_t *pool, size_t bytes)
{
    pool->small_asked = capped_add(pool->small_asked, bytes);
    reassess(pool);
}

void account_region(pool_t *pool, region_t *region, size_t alignment)
{
    /* What an alignment costs is not known again when the region goes, so it stays on the books. */
    pool->small_asked +=
        region->large ? (alignment > 16 ? alignment : 0) : region->size + alignment + PER_OBJECT;
    pool->large_asked += region->large ? region->size : 0;
    pool->large_count += region->large;
    reassess(pool);
}

void account_release(pool_t *pool, const region_t *region)
{
    pool->large_asked -= region->large ? region->size : 0;
    pool->large_count -= region->large;
    reassess(pool);
}

void account_emptied(pool_t *pool, bool destroyed)
{
    pool->small_asked = pool->large_asked = pool->large_count = pool->large_peak = 0;
    reassess(pool);
    run.allowance -= destroyed ? pool->allowance : 0;
}

static size_t cache_size(void)
{
    return run.is_ngxpool ? run.subject->ngxpool_cache_size() : 0;
}

size_t bytes_held(void)
{
    return backing_totals.live_bytes - cache_size() - run.heap_bytes;
}

void check_resources(void)
{
    if (cache_size() > run.cache_limit) {
        fail_as("cache", "limit", "the cache holds at most %zu bytes\n%zu", run.cache_limit,
                cache_size());
    }
    if (run.open_pools == 0 && run.heap_objects == 0 && cache_size() == 0) {
        check_no_leak();
    }
    if (run.packed && bytes_held() > run.allowance) {
        fail_as("held", ALLOCATION, "pools hold at most %" PRIu64 " bytes for what was asked\n%zu",
                run.allowance, bytes_held());
    }
}

void check_no_leak(void)
{
    if (backing_totals.live_chunks != 0) {
        fail_as("leak", "destroy_pool",
                "all backing memory is returned once no pool is open\n"
                "%zu bytes in %zu allocation(s) are not",
                backing_totals.live_bytes, backing_totals.live_chunks);
    }
}

static size_t tree_held(const pool_t *pool)
{
    return run.subject->ngxpool_stats(pool->subject).tree_bytes_held;
}

bool near_limit(const pool_t *pool, size_t asked)
{
    size_t worst;

    if (pool == NULL || !run.has_limits) {
        return false;
    }
    /* A new block, or the request in a chunk of its own, and the records for either. */
    worst = capped_add(capped_mul(capped_add(asked, pool->size), 2), PER_POOL);
    for (; pool != NULL; pool = pool->parent) {
        if (pool->model->limit != SIZE_MAX &&
            capped_add(tree_held(pool), worst) > pool->model->limit) {
            return true;
        }
    }
    return false;
}

void check_limits(const pool_t *pool)
{
    for (; pool != NULL; pool = pool->parent) {
        if (pool->model->limit != SIZE_MAX && tree_held(pool) > pool->model->limit) {
            fail_as("limit", ALLOCATION, "the tree grows to at most %zu bytes\n%zu",
                    pool->model->limit, tree_held(pool));
        }
    }
}

outcome_t op_set_limit(void)
{
    call_t call = begin_call(run.pool, 0);
    ngx_int_t status = run.subject->ngxpool_set_limit(run.pool->subject, size_arg(1));

    if (!must_follow(&call, status != NGX_ERROR)) {
        return OUTCOME_FAILED;
    }
    agree(&call, status == NGX_OK, true);
    run.pool->model->limit = size_arg(1);
    run.has_limits = true;
    return OUTCOME_OK;
}

static void check_totals(const pool_t *pool, const ngxpool_stats_t *stats)
{
    size_t all = 0;
    size_t tree = 0;

    for (const pool_t *other = run.pools; other != NULL; other = other->next_made) {
        size_t held = other->thing.dead ? 0 : run.subject->ngxpool_stats(other->subject).bytes_held;
        const pool_t *above = other;

        while (above != NULL && above != pool) {
            above = above->parent;
        }
        all += held;
        tree += above != NULL ? held : 0;
    }
    expect_equal("stats", "bytes_held over all pools", bytes_held(), all);
    expect_equal("stats", "tree_bytes_held", tree, stats->tree_bytes_held);
}

outcome_t op_stats(void)
{
    const pool_t *pool = run.pool;
    ngxpool_stats_t stats = run.subject->ngxpool_stats(pool->subject);
    ref_stats_t model = ref_stats(pool->model);
    size_t live = 0;

    for (const region_t *region = pool->regions; region != NULL; region = region->next) {
        live += region->claimed && !region->uncounted ? region->size : 0;
    }
    expect_equal("stats", "cleanups", model.cleanups, stats.cleanups);
    expect_equal("stats", "children", model.children, stats.children);
    expect_equal("stats", "blocks", count_blocks(pool, SIZE_MAX), stats.blocks);
    expect_equal("stats", "large_allocations", count_large(pool), stats.large_allocations);
    if (stats.bytes_in_use < live || stats.bytes_in_use > stats.bytes_held ||
        stats.bytes_in_use > pool->small_asked + pool->large_asked) {
        fail("stats", "bytes_in_use is from %zu to %zu\n%zu", live,
             at_most(stats.bytes_held, pool->small_asked + pool->large_asked), stats.bytes_in_use);
    }
    check_totals(pool, &stats);
    check_invariants(pool);
    return OUTCOME_OK;
}
