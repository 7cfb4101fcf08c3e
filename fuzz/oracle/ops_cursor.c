/* What callers do to the pool's own struct: move its cursor, and walk its lists. */
#include "fuzz/oracle/run.h"

enum {
    NEWEST = 64 /* How far lists are walked where a whole walk would make a script quadratic. */
};

static const ngx_pool_data_t *next_block(const ngx_pool_data_t *block)
{
    const ngx_pool_data_t *next = (const ngx_pool_data_t *)block->next;

    if (next != NULL && !is_backed(next, sizeof(*next))) {
        fail_as("walk", "blocks", "d.next leads to a live block\nit does not");
    }
    return next;
}

static const ngx_pool_large_t *checked_record(const ngx_pool_large_t *record)
{
    if (record != NULL && !is_backed(record, sizeof(*record))) {
        fail_as("walk", "large", "pool->large leads to live records\nit does not");
    }
    return record;
}

size_t count_blocks(const pool_t *pool, size_t most)
{
    size_t count = 0;

    for (const ngx_pool_data_t *block = &pool->subject->d; block != NULL && count < most;
         block = next_block(block)) {
        if (++count > backing_totals.live_bytes / sizeof(*block)) {
            fail_as("walk", "blocks", "d.next ends\nit goes round");
        }
    }
    return count;
}

size_t count_large(const pool_t *pool)
{
    size_t count = 0;
    size_t steps = 0;

    for (const ngx_pool_large_t *at = checked_record(pool->subject->large); at != NULL;
         at = checked_record(at->next)) {
        count += at->alloc != NULL;
        if (++steps > backing_totals.live_bytes / sizeof(*at)) {
            fail_as("walk", "large", "pool->large ends\nit goes round");
        }
    }
    return count;
}

bool listed_as_large(const pool_t *pool, const void *p)
{
    const ngx_pool_large_t *at = checked_record(pool->subject->large);

    for (size_t steps = 0; at != NULL && at->alloc != p && steps < NEWEST; steps++) {
        at = checked_record(at->next);
    }
    return at != NULL && at->alloc == p;
}

void check_invariants(const pool_t *pool)
{
    const char *broken = run.is_ngxpool ? run.subject->ngxpool_check(pool->subject) : NULL;

    if (broken != NULL) {
        fail_as("invariant", "pool", "ngxpool_check finds nothing\n%s", broken);
    }
}

const ngx_pool_data_t *free_space_at(const pool_t *pool, const u_char *end)
{
    const backing_chunk_t *chunk = run.is_ngxpool ? NULL : backing_find(end - 1);
    const ngx_pool_data_t *block = chunk != NULL ? (const ngx_pool_data_t *)chunk->start : NULL;

    if (pool->subject->d.last == end) {
        return &pool->subject->d;
    }
    /* nginx gives each block a cursor, at the start of its backing allocation. */
    if (block != NULL && chunk->live && chunk->size >= sizeof(*block) &&
        !occupancy_any(block, sizeof(*block)) && block->last == end &&
        block->end == chunk->start + chunk->size) {
        return block;
    }
    return NULL;
}

/* The length of last..end, which must be memory that is the subject's and nobody's object. */
static size_t checked_room(const ngx_pool_data_t *block, size_t most)
{
    size_t room = (uintptr_t)block->end - (uintptr_t)block->last;

    if ((uintptr_t)block->last > (uintptr_t)block->end || !is_backed(block->last, room)) {
        fail_as("bounds", ALLOCATION,
                "d.last..d.end lies in memory that the subject obtained\nit does not");
    }
    return at_most(room, most);
}

void check_free_space(const pool_t *pool, size_t most)
{
    if (occupancy_any(pool->subject->d.last, checked_room(&pool->subject->d, most))) {
        fail_as("overlap", ALLOCATION, "d.last..d.end is free\na live object lies in it");
    }
}

outcome_t op_take(void)
{
    pool_t *pool = run.pool;
    size_t size = checked_room(&pool->subject->d, size_arg(1));
    u_char *at = pool->subject->d.last;
    object_t *object;

    /* More would be large to the reference. An empty take may be NULL, which is no object. */
    size = at_most(size, pool->model->threshold);
    if (size == 0) {
        return OUTCOME_SKIPPED;
    }
    pool->subject->d.last += size;
    object = new_object(pool, at, ref_palloc(pool->model, size), size, 1);
    fill_region(object->region, object->model);
    run.result = &object->thing;
    return OUTCOME_OK;
}

outcome_t op_give_back(void)
{
    object_t *object = (object_t *)run.args[1];
    region_t *region = object->region;
    size_t size = at_most(size_arg(2), region->size);

    if (region->large || region->at + region->size != run.pool->subject->d.last) {
        return OUTCOME_SKIPPED;
    }
    verify_region(region);
    region->size -= size;
    region->compared = region->size;
    occupancy_set(region->at + region->size, size, false);
    run.pool->subject->d.last -= size;
    return OUTCOME_OK;
}

/* Allocates until the newest block has just so many bytes left. */
outcome_t op_fill_block(void)
{
    pool_t *pool = run.pool;
    const ngx_pool_data_t *newest = &pool->subject->d;
    size_t left = size_arg(1);
    size_t room;

    if (run.subject->ngx_pnalloc == NULL) {
        return OUTCOME_SKIPPED;
    }
    for (size_t steps = 0; !run.is_ngxpool && newest->next != NULL && steps < NEWEST; steps++) {
        const ngx_pool_data_t *next = (const ngx_pool_data_t *)newest->next;

        /* This is a guess at nginx's block policy, so another one is no finding. */
        if (!is_backed(next, sizeof(*next)) || next->last > next->end ||
            !is_backed(next->last, (size_t)(next->end - next->last))) {
            break;
        }
        newest = next;
    }
    for (room = checked_room(newest, SIZE_MAX); room > left;) {
        size_t size = at_most(room - left, pool->model->threshold);

        if (allocate(pool, OP_PNALLOC, size, 1) == NULL) {
            return OUTCOME_FAILED;
        }
        room -= size;
    }
    return OUTCOME_OK;
}

outcome_t op_walk(void)
{
    pool_t *pool = run.pool;

    verify_pool(pool);
    check_free_space(pool, SIZE_MAX);
    if (!run.strict) {
        return OUTCOME_OK;
    }
    count_blocks(pool, SIZE_MAX);
    /* Containers have large storage too, which the reference does not count. */
    if (count_large(pool) < ref_stats(pool->model).large_allocations) {
        fail_as("walk", "large", "pool->large lists the %zu large objects\nit lists %zu",
                pool->model->large_count, count_large(pool));
    }
    return OUTCOME_OK;
}
