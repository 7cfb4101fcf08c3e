/*
 * A call may fail only for a cause: a backing allocation failed, a limit is near, or the reference
 * finds the request impossible too. Then it must log once and keep nothing.
 */
#include "fuzz/oracle/run.h"

enum {
    SMALL_POOL = 64,  /* Regions. Statistics cost a walk, so only small pools are asked often. */
    MOST_PADDING = 32 /* That a failed call may leave behind the cursor. */
};

call_t begin_call(pool_t *pool, size_t asked)
{
    call_t call = {pool, asked, backing_totals, {run.logs[0].lines, run.logs[1].lines}, false, {0}};
    bool may_fail = run.op->fail_at != 0 || run.position.sweep_at != 0 || run.has_limits ||
                    asked >= REF_TOO_LARGE;

    if (may_fail && run.is_ngxpool && pool != NULL && pool->region_count < SMALL_POOL) {
        call.has_stats = true;
        call.stats = run.subject->ngxpool_stats(pool->subject);
    }
    return call;
}

static void check_log(const call_t *call, unsigned lines)
{
    const subject_log_t *right = call->pool != NULL ? call->pool->log : &run.logs[0];

    for (size_t i = 0; i < 2; i++) {
        const subject_log_t *log = &run.logs[i];
        unsigned expected = log == right && log->listens ? lines : 0;
        unsigned actual = log->lines - call->lines_before[i];

        if (actual != expected) {
            fail_as("log", ALLOCATION, "%u line(s) in %s log\n%u", expected,
                    log == right ? "the pool's" : "another", actual);
        }
        if (expected != 0 && log->level != NGX_LOG_EMERG) {
            fail_as("log", ALLOCATION, "a line at emergency level\nlevel %u", (unsigned)log->level);
        }
        if (expected != 0 && run.is_ngxpool && strpbrk(log->last, "0123456789") == NULL) {
            fail_as("log", ALLOCATION, "a line with the size\n%s", log->last);
        }
    }
}

static void check_failure(const call_t *call)
{
    op_code_t code = run.position.code;
    bool in_steps = code == OP_CREATE_CHAIN_OF_BUFS || code == OP_CHAIN_ADD_COPY;
    ngxpool_stats_t after;

    check_log(call, 1);
    if (call->pool == NULL) {
        return;
    }
    /* nginx keeps the pieces that it got before the failure, until the pool goes. */
    account_small(call->pool, 256 + (in_steps && call->asked < REF_TOO_LARGE ? call->asked : 0));
    if (in_steps && call->asked >= REF_TOO_LARGE) {
        /* It went on until it had used all that it could get, kept and cached blocks included. */
        account_small(call->pool, backing_totals.live_bytes);
    }
    if (!call->has_stats) {
        return;
    }
    after = run.subject->ngxpool_stats(call->pool->subject);
    expect_equal("kept", "the count of large allocations after a failure",
                 call->stats.large_allocations, after.large_allocations);
    if (!in_steps &&
        after.bytes_in_use > call->stats.bytes_in_use + (run.packed ? MOST_PADDING : 0)) {
        fail("kept", "a failed call takes no memory\n%zu more bytes are in use",
             after.bytes_in_use - call->stats.bytes_in_use);
    }
}

bool status_is_ok(ngx_int_t status)
{
    expect_equal("result", "the status", status == NGX_OK ? NGX_OK : (uint64_t)NGX_ERROR,
                 (uint64_t)status);
    return status == NGX_OK;
}

bool must_follow(const call_t *call, bool succeeded)
{
    bool fired = backing_totals.failures != call->before.failures;

    observe(at_most((size_t)(backing_totals.requests - call->before.requests), 3));
    if (fired) {
        reached(succeeded ? PATH_FAULT_SURVIVED : PATH_FAULT_FIRED);
    }
    if (succeeded) {
        return true;
    }
    if (!fired && !near_limit(call->pool, call->asked)) {
        return true;
    }
    if (!fired) {
        reached(PATH_LIMIT_HIT);
    }
    check_failure(call);
    return false;
}

void compare_outcomes(const call_t *call, bool succeeded, bool model_succeeded)
{
    if (succeeded && !model_succeeded) {
        fail("granted", "an impossible request is refused\nit was granted");
    }
    if (!succeeded && model_succeeded) {
        fail("refused", "success, since no backing allocation failed\nfailure");
    }
    if (!succeeded) {
        reached(PATH_IMPOSSIBLE);
        check_failure(call);
    } else if (backing_totals.failures == call->before.failures) {
        check_log(call, 0);
    }
}
