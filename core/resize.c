/* Changing an object after it was handed out: resizing it, and giving it back. */
#include "internal.h"
#include "sanitizer.h"

static void give_back_small(ngx_pool_t *pool, void *p, size_t size)
{
    if (is_guarded(pool)) {
        ngxpool_guard_free(extras_of(pool), p, size);
    } else {
        (void)resize_in_place(pool, p, size, 0);
    }
}

void ngxpool_give_back(ngx_pool_t *pool, void *p, size_t size)
{
    record_t *record = ngxpool_large_find(pool, p);

    if (record == NULL) {
        give_back_small(pool, p, size);
    } else if (record->size == size) {
        ngxpool_large_free(pool, record);
    }
}

void ngxpool_retire(ngx_pool_t *pool, void *p, size_t size)
{
    record_t *record = is_guarded(pool) ? ngxpool_large_find(pool, p) : NULL;

    if (record == NULL) {
        give_back_small(pool, p, size);
    } else if (record->size == size) {
        sanitizer_forbid(p, size);
    }
}

void *ngxpool_realloc(ngx_pool_t *pool, void *p, size_t old_size, size_t size)
{
    record_t *record;
    void *moved;

    if (p == NULL) {
        return ngx_palloc(pool, size);
    }
    record = ngxpool_large_find(pool, p);
    if (record != NULL) {
        moved = ngxpool_large_resize(pool, record, size);
        return moved != NULL ? moved : ngxpool_no_memory(pool->log, size);
    }
    /* With red zones even a shrinking object moves, so that its new end is watched. */
    if (size <= pool->max && !is_guarded(pool) &&
        (resize_in_place(pool, p, old_size, size) || size <= old_size)) {
        return p;
    }
    moved = ngx_palloc(pool, size);
    if (moved != NULL) {
        memcpy(moved, p, smaller(old_size, size));
        give_back_small(pool, p, old_size);
    }
    return moved;
}
