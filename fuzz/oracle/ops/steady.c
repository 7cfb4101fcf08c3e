/*
 * Long, even work: memory must level off, and calls must not get slower. These operations make
 * thousands of calls, so they leave the objects unchecked and the reference out.
 */
#include "fuzz/oracle/ops/ops.h"
#include "fuzz/oracle/state/trend.h"
#include "fuzz/subject/calls.h"
#include "fuzz/subject/touch.h"

enum {
    RECORDS = 128,     /* What a pool may hold for an object, besides its bytes. */
    FEWEST_PAGES = 32, /* A call may look at so many blocks, whatever their number. */
    DOUBLINGS = 2,
    LONGEST_WINDOW = 4096
};

#define SAY_CALLS "for (size_t i = 0; i < %zu; i++) e = %s(%s, %zu);"

static void account_for(run_t *run, size_t size, size_t count)
{
    account_t *account = &run->pool->account;

    account->large_count += size > run->pool->model->threshold ? count : 0;
    account_small(run, account, count * (size + RECORDS));
}

/* Makes `count` objects, and returns false if one fails. `pages`, if not NULL, gets new blocks. */
static bool allocate_many(run_t *run, size_t size, size_t count, pages_t *pages)
{
    SAY(run, SAY_CALLS, count, FUNCTION(run, "ngx_palloc", "alloc"), name_of_arg(run, 0), size);
    /* A freed address may be live again. */
    new_region(run, NULL, 0, "");
    account_for(run, size, count);
    for (size_t i = 0; i < count; i++) {
        uint64_t requests = backing_totals.requests;
        const void *at = subject_alloc(run->subject, WAY_PLAIN, run->pool->subject, size, 0);

        if (at == NULL) {
            run->disturbed = true;
            return false;
        }
        if (pages != NULL && backing_totals.requests != requests) {
            touch_add(pages, at);
        }
    }
    return true;
}

outcome_t op_steady_reset(run_t *run)
{
    size_t size = at_least(size_arg(run, 1), 1);
    size_t count = size_arg(run, 2);
    trend_t trend = {.warm_up = at_least(size_arg(run, 3), 1)};
    bool granted;

    if (capped_mul(size, at_least(count, 1)) > MODEST_BYTES) {
        return leave_out(run);
    }
    if (op_reset_pool(run) != OUTCOME_OK) {
        return OUTCOME_SKIPPED;
    }
    MARK(run, TAG_STEP);
    do {
        granted = allocate_many(run, size, count, NULL);
        SAY(run, "%s(%s);", FUNCTION(run, "ngx_reset_pool", "reset"), name_of_arg(run, 0));
        subject_reset(run->subject, run->pool->subject);
        account_reset(run, &run->pool->account);
    } while (granted && needs_another_round(run, &trend, NULL));
    return granted ? OUTCOME_OK : OUTCOME_FAILED;
}

/* Returns whether the object's memory went back. An arena's free need not do that. */
static bool give_up(run_t *run, void *at, size_t size)
{
    uint64_t releases = backing_totals.releases;

    if (run->subject->has_layout) {
        SAY(run, "ngx_pfree(%s, e);", name_of_arg(run, 0));
        return run->subject->ngx_pfree(run->pool->subject, at) == NGX_OK;
    }
    SAY(run, "poolproof_adapter.free(%s, e, %zu);", name_of_arg(run, 0), size);
    run->subject->adapter.free(run->pool->subject, at, size);
    return backing_totals.releases != releases;
}

outcome_t op_steady_free(run_t *run)
{
    size_t least = run->subject->has_layout ? capped_add(run->pool->model->threshold, 1) : 1;
    size_t size = at_least(size_arg(run, 1), least);
    trend_t trend = {.warm_up = at_least(size_arg(run, 2), 1)};

    if (size > MODEST_BYTES) {
        return leave_out(run);
    }
    account_small(run, &run->pool->account, RECORDS);
    do {
        SAY(run, "e = %s(%s, %zu);", FUNCTION(run, "ngx_palloc", "alloc"), name_of_arg(run, 0),
            size);

        void *at = subject_alloc(run->subject, WAY_PLAIN, run->pool->subject, size, 0);

        if (at == NULL || !give_up(run, at, size)) {
            account_small(run, &run->pool->account, size);
            return leave_out(run);
        }
    } while (needs_another_round(run, &trend, NULL));
    return OUTCOME_OK;
}

typedef struct {
    size_t size;
    size_t calls;
} window_t;

/* A pool looks furthest for room when it has none, so the window lasts until it takes more. */
static void allocate_until_full(run_t *run, void *data)
{
    window_t *window = data;
    uint64_t requests = backing_totals.requests;

    while (backing_totals.requests == requests && window->calls < LONGEST_WINDOW &&
           subject_alloc(run->subject, WAY_PLAIN, run->pool->subject, window->size, 0) != NULL) {
        window->calls++;
    }
}

static size_t count_touched(run_t *run, const pages_t *pages, size_t size)
{
    window_t window = {size, 0};
    finding_t finding;

    if (!touch_begin(pages)) {
        return 0;
    }

    bool agreed = attempt(run, &finding, allocate_until_full, &window);
    size_t touched = touch_end();

    if (!agreed) {
        pass_on(run, &finding);
    }
    account_for(run, size, window.calls);
    SAY(run, SAY_CALLS, window.calls, FUNCTION(run, "ngx_palloc", "alloc"), name_of_arg(run, 0),
        size);
    return touched;
}

/* It is a finding if the calls look at most of the pool's blocks, and still do as these double. */
outcome_t op_age(run_t *run)
{
    size_t size = at_least(size_arg(run, 1), 1);
    size_t count = size_arg(run, 2);
    size_t touched = 0;
    pages_t pages;

    if (capped_mul(size, at_least(count, 1)) > MODEST_BYTES) {
        return leave_out(run);
    }
    pages.count = 0;
    for (size_t doubling = 0; doubling <= DOUBLINGS; doubling++) {
        size_t before = pages.count;

        if (!allocate_many(run, size, doubling == 0 ? count : count << (doubling - 1), &pages)) {
            return OUTCOME_FAILED;
        }
        if (pages.count < FEWEST_PAGES ||
            (pages.count < before / 2 * 3 && pages.count < TOUCH_MOST_PAGES)) {
            return OUTCOME_OK;
        }
        /* One call may rebuild a table, and pay for many. */
        for (int window = 0; window < 2; window++) {
            touched = count_touched(run, &pages, size);
            if (touched < pages.count / 4 * 3) {
                return OUTCOME_OK;
            }
        }
    }
    NOTE(run, "forbid_old_blocks\tforbid_old_blocks(PROT_NONE);");
    NOTE(run, "forbid_old_blocks\t" SAY_CALLS, count, FUNCTION(run, "ngx_palloc", "alloc"),
         name_of_arg(run, 0), size);
    PROVE(run, "forbid_old_blocks(PROT_READ | PROT_WRITE)");
    complain(
        run, CHECK_AGEING,
        "a call looks at a few blocks, however many there are\nat %zu of the %zu that were watched",
        touched, pages.count);
    return OUTCOME_OK;
}
