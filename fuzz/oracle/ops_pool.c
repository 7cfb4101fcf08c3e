/* Creating, resetting and destroying pools. */
#include "fuzz/oracle/run.h"

enum {
    MOST_BLOCKS_COUNTED = 256,
    LARGEST_CACHED_POOL = 1 << 20
};

static ngx_log_t *log_of(subject_log_t *log)
{
    return log != NULL ? &log->as.ours : NULL;
}

static ngx_pool_t *create_on_subject(pool_t *parent, size_t size)
{
    ngxpool_allocator_t allocator = {backing_custom_alloc, backing_custom_release, &backing_totals};

    if (parent != NULL) {
        return run.subject->ngxpool_create_child(parent->subject, size);
    }
    if (run.op->code == OP_CREATE_WITH) {
        return run.subject->ngxpool_create_with(size, log_of(&run.logs[0]), &allocator);
    }
    return run.subject->ngx_create_pool(size, log_of(&run.logs[0]));
}

static outcome_t create(pool_t *parent, size_t size)
{
    call_t call = begin_call(parent, size);
    ngx_pool_t *subject = create_on_subject(parent, size);
    ref_pool_t *model;
    pool_t *pool;

    if (!must_follow(&call, subject != NULL)) {
        return OUTCOME_FAILED;
    }
    /* To another block policy the size may be a mere hint, and then no size is impossible. */
    if (subject != NULL && !run.is_ngxpool) {
        size = at_most(size, REF_TOO_LARGE - 1);
    }
    if (!agree(&call, subject != NULL, size < REF_TOO_LARGE)) {
        return OUTCOME_FAILED;
    }
    model = ref_create_pool(size, parent != NULL ? parent->model : NULL);
    pool = new_thing(KIND_POOL, NULL, sizeof(*pool));
    *pool = (pool_t){
        .thing = {KIND_POOL, false, pool, NULL},
        .subject = subject,
        .model = model,
        .header = {.at = (u_char *)subject, .size = sizeof(*subject), .what = "pool"},
        .size = size,
        .log = parent != NULL ? parent->log : &run.logs[0],
        .custom = parent != NULL ? parent->custom : run.op->code == OP_CREATE_WITH,
        .parent = parent,
        .next_made = run.pools,
    };
    if (parent != NULL) {
        pool->older_sibling = parent->youngest_child;
        parent->youngest_child = pool;
    }
    run.pools = pool;
    run.open_pools++;
    run.result = &pool->thing;
    account_emptied(pool, false);

    claim_into(&pool->header, pool, NGX_POOL_ALIGNMENT, NULL);
    if (subject->log != log_of(pool->log) || subject->cleanup != NULL || subject->chain != NULL) {
        fail("fields", "a new pool has its log, and neither cleanups nor links\nit has not");
    }
    if (run.is_ngxpool) {
        expect_equal("fields", "pool->max", model->threshold, subject->max);
    }
    return OUTCOME_OK;
}

outcome_t op_create_pool(void)
{
    size_t size = size_arg(0);
    uint64_t requests = backing_totals.requests;
    outcome_t outcome;

    if (!run.strict) {
        size = size < NGX_MIN_POOL_SIZE ? NGX_MIN_POOL_SIZE : ngx_align(size, (size_t)16);
    }
    outcome = create(NULL, size);
    if (outcome == OUTCOME_OK && backing_totals.requests == requests) {
        reached(PATH_CACHE_HIT);
    } else if (size != 0 && size == run.cached_size && run.op->fail_at == 0) {
        fail("cache", "a pool like the one just destroyed comes from the cache\nfrom the heap");
    }
    return outcome;
}

outcome_t op_create_with(void)
{
    return create(NULL, size_arg(0));
}

outcome_t op_create_child(void)
{
    return create(run.pool, size_arg(1));
}

outcome_t op_set_log(void)
{
    pool_t *pool = run.pool;

    pool->log = run.op->args[1] == LOG_NULL ? NULL : &run.logs[pool->log == &run.logs[0]];
    pool->subject->log = log_of(pool->log);
    return OUTCOME_OK;
}

void verify_contents(const pool_t *pool)
{
    for (const region_t *region = pool->regions; region != NULL; region = region->next) {
        verify_region(region);
    }
}

void verify_pool(pool_t *pool)
{
    verify_contents(pool);
    verify_cleanups(pool);
    for (thing_t *thing = pool->things; thing != NULL; thing = thing->next) {
        switch (thing->dead ? KIND_NONE : thing->kind) {
        case KIND_ARRAY:
            verify_array((sequence_t *)thing);
            break;
        case KIND_LIST:
            verify_list((sequence_t *)thing);
            break;
        case KIND_BUF:
            verify_buf((buf_t *)thing);
            break;
        case KIND_CHAIN:
            verify_chain((chain_t *)thing);
            break;
        default:
            break;
        }
    }
    if (pool->subject->log != log_of(pool->log)) {
        fail_as("contents", "pool", "pool->log is as the caller left it\nit has changed");
    }
    check_invariants(pool);
}

pool_t *doom(pool_t *root, bool whole)
{
    pool_t *last = root;

    root->next_doomed = NULL;
    for (pool_t *pool = root; pool != NULL; pool = pool->next_doomed) {
        for (pool_t *child = pool->youngest_child; child != NULL; child = child->older_sibling) {
            if (!child->thing.dead) {
                child->next_doomed = NULL;
                last = last->next_doomed = child;
            }
        }
        pool->youngest_child = NULL;
        verify_pool(pool);
        for (region_t *region = pool->regions; region != NULL; region = region->next) {
            unclaim(region);
        }
        if (whole || pool != root) {
            unclaim(&pool->header);
            pool->thing.dead = true;
            run.open_pools--;
        }
    }
    return root;
}

void bury(pool_t *doomed, const pool_t *survivor)
{
    for (pool_t *pool = doomed; pool != NULL; pool = pool->next_doomed) {
        for (thing_t *thing = pool->things; thing != NULL; thing = thing->next) {
            if (thing->kind == KIND_CLEANUP) {
                finish_cleanup(thing);
            } else if (thing->kind == KIND_OBJECT && !thing->dead) {
                ((object_t *)thing)->died_at = run.claims;
            }
            thing->dead = true;
        }
        pool->things = NULL;
        pool->regions = NULL;
        pool->region_count = pool->handlers = 0;
        pool->handler_ran = false;
        pool->model = pool == survivor ? pool->model : NULL;
        account_emptied(pool, pool != survivor);
    }
}

/* Runs the subject's reset or destroy, and then the reference's. */
static void wind_down(pool_t *pool, void (*on_subject)(ngx_pool_t *),
                      void (*on_model)(ref_pool_t *))
{
    ref_pool_t *model = pool->model;

    observe_magnitude(pool->region_count);
    observe(at_most(pool->handlers, 3));
    run.winding_down = true;
    on_subject(pool->subject);
    run.winding_down = false;
    on_model(model);
    pool->model = on_model == ref_reset_pool ? model : NULL;
    compare_events();
}

void end_pool(pool_t *pool)
{
    pool_t *doomed = doom(pool, true);

    wind_down(pool, run.subject->ngx_destroy_pool, ref_destroy_pool);
    bury(doomed, NULL);
}

outcome_t op_destroy_pool(void)
{
    const pool_t *pool = run.pool;
    uint64_t requests = backing_totals.requests;
    bool cache_has_room = backing_totals.live_bytes + 4096 < run.cache_limit / 2;

    end_pool(run.pool);
    if (run.is_ngxpool && backing_exposed(&pool->subject->d.end)) {
        fail_as("unwatched", "asan", "ASan reports an access to a destroyed pool\nit would not");
    }
    if (run.position.mode == MODE_CACHED && !pool->custom && pool->size < LARGEST_CACHED_POOL &&
        cache_has_room && backing_totals.requests == requests) {
        run.cached_size = pool->size;
    }
    return OUTCOME_OK;
}

/* The addresses are stale, but nothing has been allocated since, so none is live again. */
static void check_large_are_gone(const pool_t *pool, const thing_t *things)
{
    for (const thing_t *thing = things; thing != NULL; thing = thing->next) {
        const region_t *region = thing->kind == KIND_OBJECT ? ((object_t *)thing)->region : NULL;

        if (region != NULL && region->large && region->size != 0 &&
            run.subject->ngx_pfree != NULL &&
            run.subject->ngx_pfree(pool->subject, region->at) != NGX_DECLINED) {
            fail("reset", "large allocations are gone\nngx_pfree accepts one");
        }
    }
    if (run.strict) {
        expect_equal("reset", "the count of large allocations", 0, count_large(pool));
    }
}

outcome_t op_reset_pool(void)
{
    pool_t *pool = run.pool;
    const thing_t *things = pool->things;
    size_t blocks = run.packed ? count_blocks(pool, MOST_BLOCKS_COUNTED) : 0;
    pool_t *doomed = doom(pool, false);

    wind_down(pool, run.subject->ngx_reset_pool, ref_reset_pool);
    bury(doomed, pool);

    if (pool->subject->cleanup != NULL || pool->subject->chain != NULL) {
        fail("reset", "pool->cleanup and pool->chain are empty\npool->%s is not",
             pool->subject->chain != NULL ? "chain" : "cleanup");
    }
    check_large_are_gone(pool, things);
    if (run.packed && count_blocks(pool, MOST_BLOCKS_COUNTED) < blocks) {
        fail("reset", "the %zu blocks are kept\nsome are gone", blocks);
    }
    if (run.is_ngxpool) {
        expect_equal("reset", "bytes_in_use", 0,
                     blocks < MOST_BLOCKS_COUNTED
                         ? run.subject->ngxpool_stats(pool->subject).bytes_in_use
                         : 0);
    }
    return OUTCOME_OK;
}
