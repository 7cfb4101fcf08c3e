/* Plain objects of a pool: allocated, freed and resized. */
#include "fuzz/oracle/run.h"

object_t *new_object(pool_t *pool, void *at, u_char *model, size_t size, size_t alignment)
{
    object_t *object = new_thing(KIND_OBJECT, pool, sizeof(*object));

    object->region = claim(pool, at, size, alignment, "object");
    object->model = model;
    return object;
}

static void *allocate_on_subject(ngx_pool_t *pool, op_code_t code, size_t size, size_t alignment)
{
    switch (code) {
    case OP_PNALLOC:
        return run.subject->ngx_pnalloc(pool, size);
    case OP_PCALLOC:
        return run.subject->ngx_pcalloc(pool, size);
    case OP_PMEMALIGN:
        return run.subject->ngx_pmemalign(pool, size, alignment);
    case OP_ALLOC_ALIGNED:
        return run.subject->ngxpool_alloc_aligned(pool, size, alignment);
    default:
        return run.subject->ngx_palloc(pool, size);
    }
}

static void *allocate_on_model(ref_pool_t *pool, op_code_t code, size_t size, size_t alignment)
{
    switch (code) {
    case OP_PCALLOC:
        return ref_pcalloc(pool, size);
    case OP_PMEMALIGN:
        return ref_pmemalign(pool, size, alignment);
    case OP_ALLOC_ALIGNED:
        return ref_alloc_aligned(pool, size, alignment);
    default:
        return ref_palloc(pool, size);
    }
}

/* What ngxpool promises of a small object beyond what any pool does. */
static void check_bump(const pool_t *pool, const call_t *call, ngx_pool_data_t before,
                       const region_t *region, size_t alignment)
{
    uintptr_t start = ngx_align((uintptr_t)before.last, (uintptr_t)alignment);

    if (start + region->size <= (uintptr_t)before.end && start >= (uintptr_t)before.last &&
        (uintptr_t)region->at != start) {
        fail_as("waste", ALLOCATION,
                "a request that fits the free space starts it\nit lies elsewhere");
    }
    if (region->at + region->size != pool->subject->d.last) {
        fail_as("waste", ALLOCATION, "the newest small object ends at d.last\nit does not");
    }
    /* A cache frees chunks for reasons of its own. */
    if (alignment <= NGX_POOL_ALIGNMENT && run.position.mode == MODE_PACKED &&
        backing_totals.releases != call->before.releases) {
        fail_as("waste", ALLOCATION, "the blocks that a reset kept are used\none was freed");
    }
}

object_t *allocate(pool_t *pool, op_code_t code, size_t size, size_t alignment)
{
    ngx_pool_data_t before = pool->subject->d;
    call_t call = begin_call(pool, capped_add(size, alignment));
    u_char *at = allocate_on_subject(pool->subject, code, size, alignment);
    u_char *model;
    object_t *object;

    if (!must_follow(&call, at != NULL)) {
        return NULL;
    }
    model = allocate_on_model(pool->model, code, size, alignment);
    if (!agree(&call, at != NULL, model != NULL)) {
        return NULL;
    }
    object = new_object(pool, at, model, size, alignment);
    check_red_zones(object->region);
    if (code == OP_PCALLOC) {
        check_zeroed(at, size);
    }
    fill_region(object->region, model);

    observe(object->region->large + 2 * (size == 0) + 4 * (size - pool->model->threshold < 2));
    if (!object->region->large && backing_totals.requests != call.before.requests &&
        run.position.mode != MODE_RED_ZONES) {
        reached(PATH_NEW_BLOCK);
    }
    if (size != 0 && at + size == before.end) {
        reached(PATH_EXACT_FIT);
    }
    if (!object->region->large && run.packed && run.is_ngxpool) {
        check_bump(pool, &call, before, object->region, alignment);
    }
    return object;
}

static outcome_t allocate_as_told(size_t alignment)
{
    run.result = (thing_t *)allocate(run.pool, run.op->code, size_arg(1), alignment);
    return run.result != NULL ? OUTCOME_OK : OUTCOME_FAILED;
}

outcome_t op_palloc(void)
{
    return allocate_as_told(NGX_ALIGNMENT);
}

outcome_t op_pcalloc(void)
{
    return allocate_as_told(NGX_ALIGNMENT);
}

outcome_t op_pnalloc(void)
{
    return allocate_as_told(1);
}

outcome_t op_pmemalign(void)
{
    return allocate_as_told(size_arg(2));
}

outcome_t op_alloc_aligned(void)
{
    return allocate_as_told(size_arg(2));
}

static void let_go(object_t *object)
{
    verify_region(object->region);
    unclaim(object->region);
}

static void forget(object_t *object)
{
    object->region->compared = 0;
    object->thing.dead = true;
    object->died_at = run.claims;
    account_release(object->thing.pool, object->region);
}

static outcome_t offer_to_pfree(pool_t *pool, object_t *object, size_t offset)
{
    bool live = object != NULL && !object->thing.dead;
    u_char *model = live ? object->model + offset : NULL;
    bool accepted = live && ref_is_large(pool->model, model);
    ngx_int_t status;

    if (accepted) {
        let_go(object);
    }
    status =
        run.subject->ngx_pfree(pool->subject, object != NULL ? object->region->at + offset : NULL);
    if (status != (accepted ? NGX_OK : NGX_DECLINED)) {
        fail("result", "%s\n%s", accepted ? "NGX_OK" : "NGX_DECLINED",
             status == NGX_OK         ? "NGX_OK"
             : status == NGX_DECLINED ? "NGX_DECLINED"
                                      : "another value");
    }
    observe_magnitude(pool->large_count);
    if (!ref_pfree(pool->model, model) || !live) {
        return OUTCOME_DECLINED;
    }
    reached(PATH_PFREE_OK);
    forget(object);
    return OUTCOME_OK;
}

outcome_t op_pfree(void)
{
    object_t *object = (object_t *)run.args[1];
    size_t size = object != NULL ? object->region->size : 0;

    if (object != NULL && object->thing.dead) {
        const backing_chunk_t *chunk = backing_find(object->region->at);

        /* An address that was handed out again is the new allocation's. */
        if (run.claims != object->died_at && (chunk == NULL || chunk->live)) {
            return OUTCOME_SKIPPED;
        }
        reached(PATH_PFREE_STALE);
    }
    return offer_to_pfree(run.pool, object, at_most(size_arg(2), size - (size != 0)));
}

/* Frees the oldest of `count` large buffers and allocates another, `turns` times. */
outcome_t op_ring(void)
{
    pool_t *pool = run.pool;
    size_t count = size_arg(1);
    object_t **ring = caller_memory(pool, count, sizeof(object_t *));
    size_t settled = 0;

    for (size_t turn = 0; count != 0 && turn < count + size_arg(2); turn++) {
        object_t **place = &ring[turn % count];

        if (*place != NULL) {
            offer_to_pfree(pool, *place, 0);
        }
        *place = allocate(pool, OP_PALLOC, pool->model->threshold + 1, NGX_ALIGNMENT);
        if (*place == NULL) {
            return OUTCOME_FAILED;
        }
        settled = turn + 1 == count ? bytes_held() : settled;
    }
    /* An index over the large allocations may be built late. */
    if (run.packed && count != 0 && bytes_held() > settled + 256 + 32 * pool->large_count) {
        fail("held", "memory stays flat at %zu bytes\n%zu", settled, bytes_held());
    }
    return OUTCOME_OK;
}

static void check_stayed(const object_t *old, const u_char *at, ngx_pool_data_t before, size_t size)
{
    const region_t *region = old->region;
    bool fits =
        region->at + region->size == before.last && size <= (size_t)(before.end - region->at);

    if (at == region->at) {
        reached(PATH_REALLOC_IN_PLACE);
    } else if (run.packed &&
               (size == region->size || (!region->large && size <= run.pool->model->threshold &&
                                         (fits || size < region->size)))) {
        fail("in-place", "%zu bytes become %zu where they are\nthey moved", region->size, size);
    }
}

outcome_t op_realloc(void)
{
    pool_t *pool = run.pool;
    object_t *old = (object_t *)run.args[1];
    size_t size = size_arg(2);
    size_t kept = old != NULL ? at_most(size, old->region->size) : 0;
    ngx_pool_data_t before = pool->subject->d;
    call_t call = begin_call(pool, size);
    u_char *model = NULL;
    u_char *at;
    object_t *object;

    if (old != NULL) {
        let_go(old);
    }
    at = run.subject->ngxpool_realloc(pool->subject, old != NULL ? old->region->at : NULL,
                                      old != NULL ? old->region->size : 0, size);
    if (must_follow(&call, at != NULL)) {
        model = ref_realloc(pool->model, old != NULL ? old->model : NULL, size);
        agree(&call, at != NULL, model != NULL);
    }
    if (at == NULL) {
        if (old != NULL) {
            claim_into(old->region, pool, 1, NULL);
            verify_region(old->region);
        }
        return OUTCOME_FAILED;
    }
    if (old != NULL) {
        check_stayed(old, at, before, size);
        if (old->region->size != 0) {
            check_watched(old->region->at, "to an object that realloc moved");
        }
        forget(old);
    }
    object =
        new_object(pool, at, model, size, old != NULL && at == old->region->at ? 1 : NGX_ALIGNMENT);
    if (old != NULL && old->region->large) {
        /* It stays large, in a chunk that may be twice what it needs. */
        account_release(pool, object->region);
        object->region->large = true;
        account_region(pool, object->region, 1);
        account_small(pool, size / 2);
    }
    check_red_zones(object->region);
    compare_bytes(at, model, kept, "object");
    fill_region(object->region, model);
    run.result = &object->thing;
    return OUTCOME_OK;
}
