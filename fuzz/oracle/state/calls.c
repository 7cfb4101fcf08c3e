#include "fuzz/oracle/state/calls.h"

#include "fuzz/oracle/state/verdict.h"

enum {
    SMALL_POOL = 64,   /* Regions. Statistics cost a walk, so only small pools are asked often. */
    MOST_PADDING = 32, /* That a failed call may leave behind the cursor. */
    RECORDS = 1024     /* What a pool may need besides the bytes that it is asked for. */
};

/* No machine grants so much, so a reproducer needs no heap of its own to see it refused. */
#define BEYOND_ANY_HEAP (UINT64_C(1) << 56)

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
    call.limited = any_limits(run) && limited_from(pool) != NULL;
    call.held_before = call.limited ? bytes_held(run) : 0;
    call.has_stats =
        (run->injecting || run->position.sweep_at != 0 || call.limited || asked >= REF_TOO_LARGE) &&
        run->subject->ngxpool_stats != NULL && pool != NULL && pool->region_count < SMALL_POOL;
    if (call.has_stats) {
        NOTE(run, "stats\tstats = ngxpool_stats(%s);", NAME_OF_POOL(run, pool));
        call.stats = run->subject->ngxpool_stats(pool->subject);
    }
    WANT(run, asked >= REF_TOO_LARGE / 8 && asked < BEYOND_ANY_HEAP ? "heap" : "");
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
    size_t padding = run->packed ? MOST_PADDING : 0;

    PROVE(run, "ngxpool_stats(%s).large_allocations == stats.large_allocations",
          NAME_OF_POOL(run, call->pool));
    expect_equal(run, CHECK_KEPT, "the count of large allocations after a failure",
                 call->stats.large_allocations, after.large_allocations);
    if (!call->in_steps && after.bytes_in_use > call->stats.bytes_in_use + padding) {
        PROVE(run, "ngxpool_stats(%s).bytes_in_use <= stats.bytes_in_use + %zu",
              NAME_OF_POOL(run, call->pool), padding);
        fail(run, CHECK_KEPT, "a failed call takes no memory\n%zu more bytes are in use",
             after.bytes_in_use - call->stats.bytes_in_use);
    }
}

static void check_failure(run_t *run, const call_t *call)
{
    size_t kept = call->asked < REF_TOO_LARGE ? call->asked : backing_totals.live_bytes;

    SAY(run, "GIVEN(!(%s));", said_success(run));
    check_lines(run, call->lines_before, call->pool != NULL ? call->pool->log : FIRST_LOG, 1);
    check_limits(run, call);
    if (call->pool != NULL) {
        /* nginx keeps the pieces that it got before the failure, until the pool goes. */
        account_small(run, &call->pool->account, 256 + (call->in_steps ? kept : 0));
    }
    if (call->has_stats) {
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
    if (succeeded || (!fired && !(call->limited && near_limit(run, call)))) {
        return true;
    }
    if (!fired) {
        reached(run, PATH_LIMIT_HIT);
    }
    check_failure(run, call);
    return false;
}

bool agree(run_t *run, const call_t *call, bool succeeded, bool model_succeeded)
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
        return false;
    }
    SAY_IF(run, run->injecting || call->limited, "GIVEN(%s);", said_success(run));
    if (backing_totals.failures == call->before.failures) {
        check_lines(run, call->lines_before, call->pool != NULL ? call->pool->log : FIRST_LOG, 0);
    }
    check_limits(run, call);
    return true;
}

bool went_through(run_t *run, const call_t *call, bool succeeded, bool possible)
{
    return must_follow(run, call, succeeded) && agree(run, call, succeeded, possible);
}
