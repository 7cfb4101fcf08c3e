/*
 * Arrays. Callers copy them and build them by hand, so all that is known of one is in its five
 * fields. Whether its storage can grow or go back is read off the pool's cursor each time.
 */
#include "internal.h"

static ngx_int_t array_start(ngx_array_t *array, ngx_pool_t *pool, ngx_uint_t n, size_t size)
{
    void *elts = ngxpool_alloc_elements(pool, n, size);

    if (elts == NULL) {
        return NGX_ERROR;
    }
    *array = (ngx_array_t){.elts = elts, .size = size, .nalloc = n, .pool = pool};
    return NGX_OK;
}

#ifndef NGXPOOL_IN_NGINX
ngx_int_t ngx_array_init(ngx_array_t *array, ngx_pool_t *pool, ngx_uint_t n, size_t size)
{
    return array_start(array, pool, n, size);
}
#endif

/*
 * A header that ends on NGX_ALIGNMENT. Where that is 16, padding between it and the elements could
 * not be told from somebody's string, and so the header could never be given back.
 */
static ngx_array_t *header_alloc(ngx_pool_t *pool)
{
    size_t lead = -((uintptr_t)pool->d.last + sizeof(ngx_array_t)) & (NGX_ALIGNMENT - 1);

    pool->d.last += smaller(lead, (size_t)(pool->d.end - pool->d.last));
    return ngxpool_alloc_inline(pool, sizeof(ngx_array_t), _Alignof(ngx_array_t));
}

ngx_array_t *ngx_array_create(ngx_pool_t *p, ngx_uint_t n, size_t size)
{
    ngx_array_t *array = header_alloc(p);

    if (array != NULL && array_start(array, p, n, size) != NGX_OK) {
        ngxpool_give_back(p, array, sizeof(*array));
        return NULL;
    }
    return array;
}

void ngx_array_destroy(ngx_array_t *a)
{
    ngx_pool_t *pool = a->pool;

    if (state_of(pool)->reclaims) {
        ngxpool_give_back(pool, a->elts, a->nalloc * a->size);
    } else {
        ngxpool_retire(pool, a->elts, a->nalloc * a->size);
    }
    ngxpool_retire(pool, a, sizeof(*a));
}

/* The array's elements in storage for `capacity` of them, or NULL. */
static void *move_elements(const ngx_array_t *array, ngx_uint_t capacity)
{
    ngx_pool_t *pool = array->pool;
    size_t old_size = array->nalloc * array->size;
    bool reclaims = state_of(pool)->reclaims;
    record_t *record = reclaims ? ngxpool_large_find(pool, array->elts) : NULL;
    void *elts;

    if (record != NULL && record->size == old_size) {
        return ngxpool_realloc(pool, array->elts, old_size, saturating_mul(capacity, array->size));
    }
    elts = ngxpool_alloc_elements(pool, capacity, array->size);
    if (elts == NULL) {
        return NULL;
    }
    /* A zeroed array that was only given a pool and a size has no storage to read. */
    if (array->elts != NULL) {
        memcpy(elts, array->elts, array->nelts * array->size);
    }
    if (reclaims) {
        ngxpool_give_back(pool, array->elts, old_size);
    }
    return elts;
}

static NGXPOOL_NOINLINE bool array_move(ngx_array_t *array, ngx_uint_t count)
{
    ngx_uint_t capacity = larger(saturating_mul(array->nalloc, 2), count);
    void *elts = move_elements(array, capacity);

    if (elts == NULL) {
        return false;
    }
    array->elts = elts;
    array->nalloc = capacity;
    return true;
}

void *ngx_array_push_n(ngx_array_t *a, ngx_uint_t n)
{
    ngx_uint_t first = a->nelts;
    ngx_uint_t count;

    if (__builtin_add_overflow(first, n, &count)) {
        ngxpool_log(a->pool->log, NGX_LOG_EMERG, 0, "cannot allocate %zu more times %zu bytes",
                    (size_t)n, a->size);
        return NULL;
    }
    if (count > a->nalloc || a->elts == NULL) {
        if (resize_in_place(a->pool, a->elts, a->nalloc * a->size,
                            saturating_mul(count, a->size))) {
            a->nalloc = count;
        } else if (!array_move(a, count)) {
            return NULL;
        }
    }
    a->nelts = count;
    return (u_char *)a->elts + first * a->size;
}

void *(ngx_array_push)(ngx_array_t *a)
{
    return ngxpool_array_push_inline(a);
}

void ngxpool_reclaim_arrays(ngx_pool_t *pool, int on)
{
    state_of(pool)->reclaims = on != 0;
}
