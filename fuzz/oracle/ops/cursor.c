/* What callers do to the pool's own struct: move its cursor, and walk its lists. */
#include "fuzz/oracle/ops/ops.h"
#include "fuzz/oracle/state/objects.h"
#include "fuzz/oracle/state/walks.h"

outcome_t op_take(run_t *run)
{
    pool_t *pool = run->pool;
    u_char *at = layout_space(run->subject, pool->subject).last;
    size_t room = checked_room(run, pool, pool->subject);

    /* More would be large to the reference. An empty take may be NULL, which is no object. */
    size_t size = at_most(at_most(size_arg(run, 1), room), pool->model->threshold);

    if (size == 0) {
        return waive(run);
    }
    SAY(run, "%s = take(%s, %zu);", name_of_result(run, KIND_OBJECT), name_of_arg(run, 0), size);
    LOCATE(run, "%s\n%zu", name_of_result(run, KIND_OBJECT), size);
    layout_move_cursor(pool->subject, (ptrdiff_t)size);

    region_t *region = claim(run, pool, at, size, 1, "object");

    return result_is(run, adopt_object(run, pool, region, ref_palloc(pool->model, size)));
}

outcome_t op_give_back(run_t *run)
{
    region_t *region = ((object_t *)run->args[1])->region;
    size_t size = at_most(size_arg(run, 2), region->size);

    if (region->large ||
        region->at + region->size != layout_space(run->subject, run->pool->subject).last) {
        return waive(run);
    }
    verify_region(run, region);
    SAY(run, "GIVEN(%s + %zu == %s->d.last);", name_of_arg(run, 1), region->size,
        name_of_arg(run, 0));
    SAY(run, "%s->d.last -= %zu;", name_of_arg(run, 0), size);
    NOTE(run, "n%u\tn%u -= %zu;", (unsigned)region->serial, (unsigned)region->serial, size);
    region->size -= size;
    region->compared = region->size;
    vacate(run, region->at + region->size, size);
    layout_move_cursor(run->pool->subject, -(ptrdiff_t)size);
    return OUTCOME_OK;
}

/* Allocates until the newest block has just so many bytes left. */
outcome_t op_fill_block(run_t *run)
{
    pool_t *pool = run->pool;
    size_t left = size_arg(run, 1);

    if (run->subject->ngx_pnalloc == NULL || pool->model->threshold == 0) {
        return waive(run);
    }
    for (size_t room = checked_room(run, pool, layout_newest_block(run->subject, pool->subject));
         room > left;) {
        size_t size = at_most(room - left, pool->model->threshold);

        if (new_object(run, pool, WAY_UNALIGNED, size, 0) == NULL) {
            return OUTCOME_FAILED;
        }
        MARK(run, TAG_STEP);
        room -= size;
    }
    return OUTCOME_OK;
}

outcome_t op_walk(run_t *run)
{
    pool_t *pool = run->pool;

    pool->thing.type->verify(run, &pool->thing);
    check_free_space(run, pool, SIZE_MAX);
    if (!run->strict) {
        return OUTCOME_OK;
    }
    count_blocks(run, pool, SIZE_MAX);
    /* Containers have large storage too, which the reference does not count. */
    if (count_large(run, pool) < pool->model->large_count) {
        PROVE(run, "count_large(%s) >= %zu", name_of_arg(run, 0), pool->model->large_count);
        fail_as(run, CHECK_WALK, "large", "pool->large lists the %zu large objects\nit lists %zu",
                pool->model->large_count, count_large(run, pool));
    }
    return OUTCOME_OK;
}
