#include "fuzz/oracle/state/calls.h"

#include "fuzz/oracle/state/verdict.h"
#include "fuzz/subject/calls.h"

enum {
    SMALL_POOL = 64, /* Regions. Statistics cost a walk, so only small pools are asked often. */

    RECORDS = 1024 /* What a pool may need besides the bytes that it is asked for. */
};

void plan_failure(run_t *run, uint32_t at, bool rest)
{
    if (at != 0 || run->injecting) {
        SAY(run, "fail_allocation(%u, %d);", (unsigned)at, rest);
        MARK(run, TAG_STEP);
        backing_plan((fault_plan_t){at, rest});
        run->injecting = at != 0;
    }
}

static const pool_t *limited_from(const pool_t *pool)
{
    while (pool != NULL && pool->model->limit == SIZE_MAX) {
        pool = pool->parent;
    }
    return pool;
}

static size_t tree_held(const run_t *run, const pool_t *pool)
{
    return run->subject->ngxpool_stats(pool->subject).tree_bytes_held;
}

call_t begin_call(run_t *run, pool_t *pool, size_t asked)
{
    call_t call = {.pool = pool, .asked = asked, .before = backing_totals};

    call.lines_before = count_lines(run);
    call.custom = pool != NULL && pool->custom;
    call.cached_before = run->position.mode == MODE_CACHED ? subject_cached(run->subject) : 0;
    call.limited = any_limits(run) && limited_from(pool) != NULL;
    call.held_before = call.limited ? bytes_held(run) : 0;
    call.has_stats =
        (run->injecting || run->position.sweep_at != 0 || call.limited || asked >= REF_TOO_LARGE) &&
        run->subject->ngxpool_stats != NULL && pool != NULL && pool->region_count < SMALL_POOL;
    if (call.has_stats) {
        NOTE(run, "before\tbefore = ngxpool_stats(%s);", NAME_OF_POOL(run, pool));
        call.stats = run->subject->ngxpool_stats(pool->subject);
    }
    WANT(run, is_vast(asked) ? "heap" : "");
    return call;
}

/* Whether a limit is a good cause for the pool to refuse the call. */
static bool near_limit(const run_t *run, const call_t *call)
{
    /* A new block, or the request in a chunk of its own, and the records for either. */
    size_t most = capped_add(call->asked, call->pool->account.block_size);
    size_t worst = capped_add(capped_mul(most, 2), RECORDS);

    for (const pool_t *at = limited_from(call->pool); at != NULL; at = limited_from(at->parent)) {
        if (capped_add(tree_held(run, at), worst) > at->model->limit) {
            return true;
        }
    }
    return false;
}

static void check_limits(run_t *run, const call_t *call)
{
    if (!call->limited || run->winding_down || bytes_held(run) <= call->held_before) {
        return;
    }
    for (const pool_t *at = limited_from(call->pool); at != NULL; at = limited_from(at->parent)) {
        if (tree_held(run, at) > at->model->limit) {
            PROVE(run, "ngxpool_stats(%s).tree_bytes_held <= %zu", NAME_OF_POOL(run, at),
                  at->model->limit);
            fail_as(run, CHECK_LIMIT, ALLOCATION, "the tree grows to at most %zu bytes\n%zu",
                    at->model->limit, tree_held(run, at));
        }
    }
}

static void check_nothing_kept(run_t *run, const call_t *call)
{
    ngxpool_stats_t after = run->subject->ngxpool_stats(call->pool->subject);

    PROVE(run, "ngxpool_stats(%s).large_allocations == before.large_allocations",
          NAME_OF_POOL(run, call->pool));
    expect_equal(run, CHECK_KEPT, "the count of large allocations after a failure",
                 call->stats.large_allocations, after.large_allocations);
    if (after.bytes_in_use > call->stats.bytes_in_use) {
        PROVE(run, "ngxpool_stats(%s).bytes_in_use <= before.bytes_in_use",
              NAME_OF_POOL(run, call->pool));
        complain(run, CHECK_KEPT, "a failed call takes no memory\n%zu more bytes are in use",
                 after.bytes_in_use - call->stats.bytes_in_use);
    } else if (after.bytes_held > call->stats.bytes_held) {
        PROVE(run, "ngxpool_stats(%s).bytes_held <= before.bytes_held",
              NAME_OF_POOL(run, call->pool));
        complain(run, CHECK_KEPT, "a failed call takes no memory\n%zu more bytes are held",
                 after.bytes_held - call->stats.bytes_held);
    }
}

/* Before a limit refuses, the blocks that a reset has left idle give way. */
static void check_none_idle(run_t *run, const call_t *call)
{
    size_t held = run->subject->ngxpool_stats(call->pool->subject).bytes_held;
    /* The block in use may be one that was kept from a request with a wide alignment. */
    uint64_t needed =
        account_needs(&call->pool->account) + 2 * (uint64_t)call->pool->account.widest;

    if (run->packed && call->single && !run->winding_down && call->asked < MODEST_BYTES &&
        held > needed) {
        PROVE(run, "%s || ngxpool_stats(%s).bytes_held <= %zu", said_success(run),
              NAME_OF_POOL(run, call->pool), (size_t)needed);
        complain_as(run, CHECK_REFUSED, "limit",
                    "idle blocks give way before a limit refuses\nthe pool holds %zu bytes, and "
                    "needs at most %zu",
                    held, (size_t)needed);
    }
}

/* Before a call fails for want of heap memory, the cache is emptied and the heap asked again. */
static void check_cache_gave_way(run_t *run, const call_t *call)
{
    /* No cache makes up for a request that is impossible anyway. */
    if (run->strict && call->single && call->asked < REF_TOO_LARGE && call->cached_before != 0 &&
        !call->custom && backing_totals.releases == call->before.releases) {
        PROVE(run, "%s || ngxpool_cache_size() == 0", said_success(run));
        complain_as(run, CHECK_CACHE, ALLOCATION,
                    "the cache is emptied when the heap refuses\nit keeps %zu bytes",
                    call->cached_before);
    }
}

static void check_failure(run_t *run, const call_t *call)
{
    size_t kept = call->asked < REF_TOO_LARGE ? call->asked : backing_totals.live_bytes;

    SAY(run, "GIVEN(!(%s));", said_success(run));
    check_lines(run, call->lines_before, call->pool != NULL ? call->pool->log : FIRST_LOG, 1);
    check_limits(run, call);
    if (call->pool == NULL) {
        return;
    }
    /* nginx keeps the pieces that it got before the failure, until the pool goes. */
    account_small(run, &call->pool->account, 256 + (call->in_steps ? kept : 0));
    if (call->has_stats && !call->keeps_part) {
        check_nothing_kept(run, call);
    }
}

bool status_is_ok(run_t *run, ngx_int_t status)
{
    PROVE(run, "status == 0 || status == -1");
    expect_equal(run, CHECK_RESULT, "the status", status == NGX_OK ? NGX_OK : (uint64_t)NGX_ERROR,
                 (uint64_t)status);
    return status == NGX_OK;
}

bool must_follow(run_t *run, const call_t *call, bool succeeded)
{
    bool fired = backing_totals.failures != call->before.failures;

    observe(run, at_most((size_t)(backing_totals.requests - call->before.requests), 3));
    if (fired) {
        reached(run, succeeded ? PATH_FAULT_SURVIVED : PATH_FAULT_FIRED);
    }
    if (succeeded) {
        run->granted++;
        return true;
    }
    if (!run->subject->has_layout) {
        /* An arena may be full, or have a largest size. */
        run->disturbed |= call->asked < REF_TOO_LARGE;
    } else if (!fired && call->limited && near_limit(run, call)) {
        reached(run, PATH_LIMIT_HIT);
        check_none_idle(run, call);
    } else if (!fired) {
        return true;
    } else {
        check_cache_gave_way(run, call);
    }
    check_failure(run, call);
    return false;
}

void compare_outcomes(run_t *run, const call_t *call, bool succeeded, bool model_succeeded)
{
    if (succeeded && !model_succeeded) {
        PROVE(run, "!(%s)", said_success(run));
        fail(run, CHECK_GRANTED, "an impossible request is refused\nit was granted");
    }
    if (!succeeded && model_succeeded) {
        PROVE(run, run->injecting ? "%s || failures != 0" : "%s", said_success(run));
        fail(run, CHECK_REFUSED, "success, since no backing allocation failed\nfailure");
    }
    if (!succeeded) {
        reached(run, PATH_IMPOSSIBLE);
        check_failure(run, call);
        return;
    }
    SAY_IF(run, run->injecting || call->limited, "GIVEN(%s);", said_success(run));
    if (backing_totals.failures == call->before.failures) {
        check_lines(run, call->lines_before, call->pool != NULL ? call->pool->log : FIRST_LOG, 0);
    }
    check_limits(run, call);
}
