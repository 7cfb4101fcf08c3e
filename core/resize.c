#include "resize.h"
#include "block.h"
#include "guard.h"
#include "large.h"
#include "observe.h"

bool ngxpool_resize_in_place(ngx_pool_t *pool, void *p, size_t old_size, size_t size)
{
    bool done;

    if (!is_observed(pool)) {
        return resize_in_place(pool, p, old_size, size);
    }
    uncover(pool);
    done = resize_in_place(pool, p, old_size, size);
    (void)cover_and_tell(pool, OBSERVE_RESIZE, done ? p : NULL, size, old_size);
    return done;
}

static bool give_back_small(ngx_pool_t *pool, void *p, size_t size)
{
    if (!is_guarded(pool)) {
        return ngxpool_resize_in_place(pool, p, size, 0);
    }
    if (!ngxpool_guard_free(extras_of(pool), p, size)) {
        return false;
    }
    (void)observe(OBSERVE_RESIZE, pool, p, 0, size);
    return true;
}

bool ngxpool_give_back(ngx_pool_t *pool, void *p, size_t size)
{
    record_t *record = ngxpool_large_find(pool, p);

    if (record == NULL) {
        return give_back_small(pool, p, size);
    }
    if (record->size != size) {
        return false;
    }
    ngxpool_large_free(pool, record);
    return true;
}

void ngxpool_retire(ngx_pool_t *pool, void *p, size_t size)
{
    record_t *record = is_guarded(pool) ? ngxpool_large_find(pool, p) : NULL;

    if (record == NULL) {
        (void)give_back_small(pool, p, size);
    } else if (record->size == size) {
        sanitizer_forbid(p, size);
    }
}

static void *ngxpool_realloc_large(ngx_pool_t *pool, record_t *record, size_t size)
{
    void *moved = ngxpool_large_resize(pool, record, size);

    return moved != NULL ? moved : ngxpool_no_memory(pool->log, size);
}

void *ngxpool_realloc(ngx_pool_t *pool, void *p, size_t old_size, size_t size)
{
    record_t *record;
    void *moved;

    if (p == NULL) {
        return ngx_palloc(pool, size);
    }
    /* No large object ends at the cursor, so a growing string is spared the search. */
    if (is_plain(pool) && size <= pool->max && resize_in_place(pool, p, old_size, size)) {
        return p;
    }
    record = ngxpool_large_find(pool, p);
    if (record != NULL && !is_observed(pool)) {
        return ngxpool_realloc_large(pool, record, size);
    }
    if (record != NULL) {
        /* For the observer `p` ends, and another object begins. */
        moved = OBSERVED_CALL(pool, OBSERVE_LARGE, size, NGX_ALIGNMENT,
                              ngxpool_realloc_large(pool, record, size));
        if (moved != NULL && moved != p) {
            (void)observe(OBSERVE_FREE, pool, p, old_size, 0);
        }
        return moved;
    }
    if (size > old_size && observer_refuses(pool, size)) {
        return NULL;
    }
    /* With red zones even a shrinking object moves, so that its new end is watched. */
    if (size <= pool->max && !is_guarded(pool) &&
        (ngxpool_resize_in_place(pool, p, old_size, size) || size <= old_size)) {
        return p;
    }
    moved = ngx_palloc(pool, size);
    if (moved != NULL) {
        memcpy(moved, p, smaller(old_size, size));
        (void)give_back_small(pool, p, old_size);
    }
    return moved;
}
