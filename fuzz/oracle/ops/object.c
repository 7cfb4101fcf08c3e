/* Plain objects of a pool: allocated, freed and resized. */
#include "fuzz/oracle/ops/ops.h"
#include "fuzz/oracle/state/objects.h"

static outcome_t allocate(run_t *run, way_t way)
{
    return result_is(run, new_object(run, run->pool, way, size_arg(run, 1), size_arg(run, 2)));
}

outcome_t op_palloc(run_t *run)
{
    return allocate(run, WAY_PLAIN);
}

outcome_t op_pcalloc(run_t *run)
{
    /* An arena that maps more than the machine has would grant it, and zero it. */
    if (!run->subject->has_layout && run->subject->maps && is_vast(size_arg(run, 1))) {
        return leave_out(run);
    }
    return allocate(run, WAY_ZEROED);
}

outcome_t op_pnalloc(run_t *run)
{
    return allocate(run, WAY_UNALIGNED);
}

outcome_t op_pmemalign(run_t *run)
{
    return allocate(run, WAY_ALIGNED_LARGE);
}

outcome_t op_alloc_aligned(run_t *run)
{
    return allocate(run, WAY_ALIGNED);
}

static void let_go(run_t *run, object_t *object)
{
    verify_region(run, object->region);
    unclaim(run, object->region);
}

/* A transcript calls the object `name`. */
static outcome_t offer_to_pfree(run_t *run, object_t *object, size_t offset, const char *name)
{
    pool_t *pool = run->pool;
    bool live = object != NULL && !object->thing.dead;
    u_char *model = live ? object->model + offset : NULL;
    bool accepted = live && ref_is_large(pool->model, model);

    if (accepted) {
        let_go(run, object);
    }
    SAY(run, offset != 0 ? "status = ngx_pfree(%s, %s + %zu);" : "status = ngx_pfree(%s, %s);",
        name_of_arg(run, 0), name, offset);

    ngx_int_t status =
        run->subject->ngx_pfree(pool->subject, object != NULL ? object->region->at + offset : NULL);

    if (status != (accepted ? NGX_OK : NGX_DECLINED)) {
        PROVE(run, "status == %d", accepted ? NGX_OK : NGX_DECLINED);
        fail(run, CHECK_RESULT, "%s\n%s", accepted ? "NGX_OK" : "NGX_DECLINED",
             status == NGX_OK         ? "NGX_OK"
             : status == NGX_DECLINED ? "NGX_DECLINED"
                                      : "another value");
    }
    observe_magnitude(run, pool->account.large_count);
    if (!accepted) {
        return OUTCOME_DECLINED;
    }
    reached(run, PATH_PFREE_OK);
    ref_pfree(pool->model, model);
    forget_object(run, object);
    return OUTCOME_OK;
}

static outcome_t free_by_adapter(run_t *run, object_t *object)
{
    if (object == NULL || object->thing.dead || object->thing.pool != run->pool ||
        run->op->args[2] != 0) {
        return waive(run);
    }
    let_go(run, object);
    SAY(run, "poolproof_adapter.free(%s, %s, %zu);", name_of_arg(run, 0), name_of_arg(run, 1),
        object->region->size);
    run->subject->adapter.free(run->pool->subject, object->region->at, object->region->size);
    reached(run, PATH_PFREE_OK);
    forget_object(run, object);
    /* Nothing says whether nginx would have declined. */
    run->waived = true;
    return OUTCOME_OK;
}

outcome_t op_pfree(run_t *run)
{
    object_t *object = (object_t *)run->args[1];
    size_t size = object != NULL ? object->region->size : 0;

    if (!run->subject->has_layout) {
        return free_by_adapter(run, object);
    }
    if (!run->strict && size == 0) {
        return leave_out(run);
    }
    if (object != NULL && object->thing.dead) {
        const backing_chunk_t *chunk = backing_find(object->region->at);

        /* An address that was handed out again is the new allocation's. */
        if (regions_made(run) != object->died_at && (chunk == NULL || chunk->live)) {
            return waive(run);
        }
        WANT(run, regions_made(run) != object->died_at ? "heap" : "");
        reached(run, PATH_PFREE_STALE);
    }
    return offer_to_pfree(run, object, at_most(size_arg(run, 2), size - (size != 0)),
                          run->narrator != NULL ? name_of_arg(run, 1) : NULL);
}

/* Frees the oldest of `count` large buffers and allocates another, `turns` times. */
outcome_t op_ring(run_t *run)
{
    pool_t *pool = run->pool;
    size_t count = size_arg(run, 1);
    object_t **ring = caller_memory(pool, count, sizeof(object_t *));
    size_t settled = 0;

    if (pool->model->threshold > LARGEST_THRESHOLD) {
        return waive(run);
    }
    SAY(run, "start_ring(%zu);", count);
    for (size_t turn = 0; count != 0 && turn < count + size_arg(run, 2); turn++) {
        object_t **place = &ring[turn % count];

        MARK(run, TAG_STEP);
        if (*place != NULL) {
            offer_to_pfree(run, *place, 0, "ring[turn]");
        }
        *place = new_object(run, pool, WAY_PLAIN, pool->model->threshold + 1, 0);
        if (*place == NULL) {
            return OUTCOME_FAILED;
        }
        SAY(run, "turn_ring(o);");
        if (turn + 1 == count) {
            NOTE(run, "settled\tsettled = held;");
            settled = bytes_held(run);
        }
    }
    MARK(run, TAG_STEP);

    /* An index over the large allocations may be built late. */
    size_t slack = 256 + 32 * pool->account.large_count;

    if (run->packed && count != 0 && bytes_held(run) > settled + slack) {
        PROVE(run, "held <= settled + %zu", slack);
        complain(run, CHECK_HELD, "memory stays flat at %zu bytes\n%zu", settled, bytes_held(run));
    }
    return OUTCOME_OK;
}

static void check_stayed(run_t *run, const region_t *old, const u_char *at, space_t before,
                         size_t size)
{
    bool fits = old->at + old->size == before.last && size <= (size_t)(before.end - old->at);
    bool small = !old->large && size <= run->pool->model->threshold;

    if (at == old->at) {
        reached(run, PATH_REALLOC_IN_PLACE);
    } else if (run->packed && (size == old->size || (small && (fits || size < old->size)))) {
        PROVE(run, "%s == %s", name_of_result(run, KIND_OBJECT), name_of_arg(run, 1));
        complain(run, CHECK_IN_PLACE, "%zu bytes become %zu where they are\nthey moved", old->size,
                 size);
    }
    if (old->size != 0) {
        PROVE(run, "watched(x%u)", (unsigned)old->serial);
        check_watched(run, old->at, "to an object that realloc moved");
    }
}

outcome_t op_realloc(run_t *run)
{
    pool_t *pool = run->pool;
    object_t *object = (object_t *)run->args[1];
    region_t *old = object != NULL ? object->region : &(region_t){0};
    size_t size = size_arg(run, 2);
    space_t before = layout_space(run->subject, pool->subject);
    call_t call = begin_call(run, pool, size);
    u_char *model = NULL;
    size_t alignment = run->subject->adapter.alignment;

    if (!run->subject->has_layout) {
        /* Allocators differ on what these mean, and on whether a move improves an alignment. */
        if (old->size == 0 || size == 0) {
            return waive(run);
        }
        alignment = at_most(alignment, (size_t)((uintptr_t)old->at & -(uintptr_t)old->at));
    }
    if (object != NULL) {
        let_go(run, object);
    }
    SAY(run, "%s = %s(%s, %s, %zu, %s);", name_of_result(run, KIND_OBJECT),
        FUNCTION(run, "ngxpool_realloc", "resize"), name_of_arg(run, 0), name_of_arg(run, 1),
        old->size, said_size(run, size));

    u_char *at = subject_resize(run->subject, pool->subject, old->at, old->size, size);

    if (object != NULL && is_untouchable(run, at, size, 1)) {
        forget_object(run, object);
        return OUTCOME_FAILED;
    }
    if (must_follow(run, &call, at != NULL)) {
        model = ref_realloc(pool->model, object != NULL ? object->model : NULL, size);
        agree(run, &call, at != NULL, model != NULL);
    }
    if (at == NULL) {
        if (object != NULL) {
            claim_in(run, pool, old, 1, NULL);
            verify_region(run, old);
        }
        return OUTCOME_FAILED;
    }
    if (object != NULL) {
        check_stayed(run, old, at, before, size);
        forget_object(run, object);
    }
    LOCATE(run, "%s\n%zu", name_of_result(run, KIND_OBJECT), size);

    region_t *region = new_region(run, at, size, "object");

    /* What was large stays so, in a chunk that may be twice what it needs. */
    region->large = old->large;
    take_region(run, pool, region, at == old->at ? 1 : alignment, NULL);
    account_small(run, &pool->account, old->large ? size / 2 : 0);
    check_red_zones(run, region);
    PROVE(run, "intact(%s, %u, %zu)", name_of_result(run, KIND_OBJECT), old->phase,
          at_most(size, old->size));
    compare_bytes(run, at, model, at_most(size, old->size), "object");
    return result_is(run, adopt_object(run, pool, region, model));
}
