/* Creating, resetting and destroying pools. */
#include "fuzz/oracle/ops/ops.h"
#include "fuzz/oracle/state/cleanups.h"
#include "fuzz/oracle/state/objects.h"
#include "fuzz/oracle/state/walks.h"
#include "fuzz/subject/log.h"

enum {
    MOST_BLOCKS_COUNTED = 256,
    LARGEST_CACHED_POOL = 1 << 20
};

static bool has_its_log(const run_t *run, const pool_t *pool)
{
    return *layout_log(pool->subject) ==
           (pool->log_copy != NULL ? pool->log_copy : log_of(run, pool->log));
}

static void verify_pool(run_t *run, thing_t *self)
{
    pool_t *pool = self->pool;

    verify_contents(run, pool, UINT32_MAX);
    if (run->subject->lists_cleanups) {
        verify_cleanups(run, pool);
    }
    for (thing_t *thing = pool->things; thing != NULL; thing = thing->next) {
        if (!thing->dead && thing->type->verify != NULL) {
            thing->type->verify(run, thing);
        }
    }
    if (run->subject->has_layout && !has_its_log(run, pool)) {
        PROVE(run, "%s->log == %s", NAME_OF_POOL(run, pool),
              pool->log_copy != NULL ? "inner_log" : log_name(pool->log));
        fail_as(run, CHECK_CONTENTS, "pool", "pool->log is as the caller left it\nit has changed");
    }
    check_invariants(run, pool);
}

static const thing_type_t pool_type = {verify_pool, NULL};

static bool lists_a_cleanup(const run_t *run, const pool_t *pool)
{
    return run->subject->lists_cleanups && *layout_cleanups(pool->subject) != NULL;
}

static void check_fields(run_t *run, const pool_t *pool)
{
    if (!has_its_log(run, pool) || lists_a_cleanup(run, pool) ||
        *layout_links(pool->subject) != NULL) {
        WANT(run, "used");
        PROVE(run, "%s->log == %s && !%s->cleanup && !%s->chain", NAME_OF_POOL(run, pool),
              log_name(pool->log), NAME_OF_POOL(run, pool), NAME_OF_POOL(run, pool));
        fail(run, CHECK_FIELDS,
             "a new pool has its log, and neither cleanups nor links\nit has not");
    }
    if (subject_packs(run->subject)) {
        PROVE(run, "%s->max == %zu", NAME_OF_POOL(run, pool), pool->model->threshold);
        expect_equal(run, CHECK_FIELDS, "pool->max", pool->model->threshold,
                     layout_threshold(pool->subject));
    }
}

/* Takes in what the subject made for a call that asked for a pool. */
static outcome_t take_pool(run_t *run, const call_t *call, void *subject)
{
    size_t size = call->asked;

    /* To another block policy the size may be a mere hint, and then no size is impossible. */
    if (subject != NULL && !subject_packs(run->subject)) {
        size = at_most(size, REF_TOO_LARGE - 1);
    }
    if (!went_through(run, call, subject != NULL, size < REF_TOO_LARGE)) {
        return OUTCOME_FAILED;
    }

    pool_t *pool = new_pool(run, &pool_type, subject, call->pool, size);

    pool->custom = call->custom;
    if (run->subject->has_layout) {
        check_fields(run, pool);
    }
    return result_is(run, pool);
}

/* Argument `i`, raised to a pool size that the subject bears. */
static size_t pool_size_arg(const run_t *run, size_t i)
{
    size_t size = at_least(size_arg(run, i), run->subject->adapter.min_pool_size);

    return run->strict || !run->subject->has_layout
               ? size
               : ngx_align(at_least(size, NGX_MIN_POOL_SIZE), (size_t)16);
}

outcome_t op_create_pool(run_t *run)
{
    size_t size = pool_size_arg(run, 0);
    call_t call = begin_call(run, NULL, size);

    NOTE(run, "requests\trequests = 0;");
    SAY(run, "%s = %s(%s%s);", name_of_result(run, KIND_POOL),
        FUNCTION(run, "ngx_create_pool", "create"), said_size(run, size),
        run->subject->has_layout ? ", first_log" : "");

    void *subject = subject_create(run->subject, NULL, size, log_of(run, FIRST_LOG));
    outcome_t outcome = take_pool(run, &call, subject);

    if (outcome == OUTCOME_OK && backing_totals.requests == call.before.requests) {
        reached(run, PATH_CACHE_HIT);
    } else if (size != 0 && size == cached_pool(run) && run->op->fail_at == 0) {
        PROVE(run, "requests == 0");
        complain(run, CHECK_CACHE,
                 "a pool like the one just destroyed comes from the cache\nfrom the heap");
    }
    return outcome;
}

outcome_t op_create_with(run_t *run)
{
    ngxpool_allocator_t allocator = {backing_custom_alloc, backing_custom_release, &backing_totals};
    call_t call = begin_call(run, NULL, size_arg(run, 0));

    call.custom = true;
    SAY(run, "%s = ngxpool_create_with(%s, first_log, &custom_allocator);",
        name_of_result(run, KIND_POOL), said_size(run, call.asked));
    return take_pool(
        run, &call,
        run->subject->ngxpool_create_with(call.asked, log_of(run, FIRST_LOG), &allocator));
}

outcome_t op_create_child(run_t *run)
{
    call_t call = begin_call(run, run->pool, pool_size_arg(run, 1));

    SAY(run, "%s = %s(%s, %s);", name_of_result(run, KIND_POOL),
        FUNCTION(run, "ngxpool_create_child", "create_child"), name_of_arg(run, 0),
        said_size(run, call.asked));
    return take_pool(run, &call,
                     subject_create(run->subject, run->pool->subject, call.asked, NULL));
}

static void set_log(run_t *run, log_id_t id)
{
    run->pool->log = id;
    run->pool->log_copy = NULL;
    SAY(run, "%s->log = %s;", name_of_arg(run, 0), log_name(id));
    *layout_log(run->pool->subject) = log_of(run, id);
}

outcome_t op_set_log(run_t *run)
{
    log_id_t other = run->pool->log == FIRST_LOG ? SECOND_LOG : FIRST_LOG;

    set_log(run, run->op->args[1] == LOG_NULL ? NO_LOG : other);
    return OUTCOME_OK;
}

/* As nginx does for each connection. The pool must not use it once that memory is freed. */
outcome_t op_log_in_pool(run_t *run)
{
    pool_t *pool = run->pool;
    const object_t *object = new_object(run, pool, WAY_PLAIN, LOG_COPY_SIZE, 0);

    if (object == NULL) {
        return OUTCOME_FAILED;
    }
    pool->log = FIRST_LOG;
    SAY(run, "%s->log = inner_log = memcpy(o, first_log, %d);", name_of_arg(run, 0), LOG_COPY_SIZE);
    memcpy(object->model, log_of(run, FIRST_LOG), LOG_COPY_SIZE);
    pool->log_copy = memcpy(object->region->at, object->model, LOG_COPY_SIZE);
    *layout_log(pool->subject) = pool->log_copy;
    return OUTCOME_OK;
}

outcome_t op_destroy_pool(run_t *run)
{
    pool_t *pool = run->pool;
    uint64_t requests = backing_totals.requests;
    bool cache_has_room = backing_totals.live_bytes + 4096 < cache_limit(run) / 2;

    wind_down(run, pool, WIND_DESTROY);
    if (subject_packs(run->subject) && backing_exposed((u_char *)pool->subject + sizeof(void *))) {
        PROVE(run, "watched((unsigned char *)%s + 8)", name_of_arg(run, 0));
        complain_as(run, CHECK_UNWATCHED, "asan",
                    "ASan reports an access to a destroyed pool\nit would not");
    }
    if (run->position.mode == MODE_CACHED && !pool->custom && cache_has_room &&
        pool->account.block_size < LARGEST_CACHED_POOL && backing_totals.requests == requests) {
        note_cached_pool(run, pool->account.block_size);
    }
    return OUTCOME_OK;
}

/* The addresses are stale, but nothing has been allocated since, so none is live again. */
static void check_large_are_gone(run_t *run, const thing_t *things)
{
    for (const thing_t *thing = things; thing != NULL; thing = thing->next) {
        const region_t *region = as_object(thing) != NULL ? as_object(thing)->region : NULL;

        if (region == NULL || !region->large || region->size == 0) {
            continue;
        }
        SAY(run, "status = ngx_pfree(%s, x%u);", name_of_arg(run, 0), (unsigned)region->serial);
        if (run->subject->ngx_pfree(run->pool->subject, region->at) != NGX_DECLINED) {
            PROVE(run, "status == -5");
            fail(run, CHECK_RESET, "large allocations are gone\nngx_pfree accepts one");
        }
    }
}

/* In a `shortage`, a handler that allocates may have made idle blocks give way. */
static void check_emptied(run_t *run, const thing_t *things, size_t blocks, bool shortage)
{
    const pool_t *pool = run->pool;
    bool has_links = *layout_links(pool->subject) != NULL;

    if (lists_a_cleanup(run, pool) || has_links) {
        PROVE(run, "!%s->cleanup && !%s->chain", name_of_arg(run, 0), name_of_arg(run, 0));
        fail(run, CHECK_RESET, "pool->cleanup and pool->chain are empty\npool->%s is not",
             has_links ? "chain" : "cleanup");
    }
    if (run->subject->ngx_pfree != NULL) {
        check_large_are_gone(run, things);
    }
    if (run->strict) {
        PROVE(run, "count_large(%s) == 0", name_of_arg(run, 0));
        expect_equal(run, CHECK_RESET, "the count of large allocations", 0, count_large(run, pool));
    }
    if (run->packed && !shortage && count_blocks(run, pool, MOST_BLOCKS_COUNTED) < blocks) {
        PROVE(run, "count_blocks(%s) >= blocks", name_of_arg(run, 0));
        complain(run, CHECK_RESET, "the %zu blocks are kept\nsome are gone", blocks);
    }
    if (run->subject->ngxpool_stats != NULL && blocks < MOST_BLOCKS_COUNTED) {
        PROVE(run, "ngxpool_stats(%s).bytes_in_use == 0", name_of_arg(run, 0));
        expect_equal(run, CHECK_RESET, "bytes_in_use", 0,
                     run->subject->ngxpool_stats(pool->subject).bytes_in_use);
    }
}

/* Whether the subject says what a reset does with the handlers that are pending. */
static bool reset_is_defined(const run_t *run, const pool_t *pool)
{
    if (run->strict) {
        return true;
    }
    if (pool->model->cleanup != NULL && !has_flag(run, POOLPROOF_RESET_RUNS_CLEANUPS)) {
        return false;
    }
    /* An adapter's children may end at a reset, or only with their parent. */
    for (const pool_t *other = newest_pool(run);
         other != pool && !run->subject->has_layout && pool->youngest_child != NULL;
         other = other->older) {
        if (other->handlers != 0 && descends_from(other, pool)) {
            return false;
        }
    }
    return true;
}

outcome_t op_reset_pool(run_t *run)
{
    pool_t *pool = run->pool;
    const thing_t *things = pool->things;
    uint64_t failures = backing_totals.failures;
    bool has_handlers = pool->model->cleanup != NULL || pool->youngest_child != NULL;
    size_t blocks = run->packed ? count_blocks(run, pool, MOST_BLOCKS_COUNTED) : 0;

    if (!reset_is_defined(run, pool)) {
        return leave_out(run);
    }
    if (pool->log_copy != NULL) {
        set_log(run, pool->log);
    }
    NOTE(run, "blocks\tblocks = count_blocks(%s);", name_of_arg(run, 0));
    wind_down(run, pool, WIND_RESET);
    if (run->subject->has_layout) {
        check_emptied(run, things, blocks,
                      has_handlers && (any_limits(run) || backing_totals.failures != failures));
    }
    return OUTCOME_OK;
}
