/* nginx's wrappers around the C heap. Inside nginx, its own are used. */
#include "cache.h"

void *ngx_alloc(size_t size, ngx_log_t *log)
{
    /* malloc may answer a request for nothing with NULL, which would look like a failure. */
    void *p = ngxpool_heap_resize(NULL, larger(size, 1));

    return p != NULL ? p : ngxpool_no_memory(log, size);
}

static void *heap_zeroed(size_t size)
{
    return sanitizer_tolerates(size) ? calloc(1, larger(size, 1)) : NULL;
}

void *ngx_calloc(size_t size, ngx_log_t *log)
{
    void *p = heap_zeroed(size);

    if (p == NULL && ngxpool_cache_give_way()) {
        p = heap_zeroed(size);
    }
    return p != NULL ? p : ngxpool_no_memory(log, size);
}

static void *heap_aligned(size_t alignment, size_t size)
{
    void *p = NULL;

    if (!sanitizer_tolerates(saturating_add(size, alignment)) ||
        posix_memalign(&p, larger(alignment, sizeof(void *)), larger(size, 1)) != 0) {
        return NULL;
    }
    return p;
}

void *ngx_memalign(size_t alignment, size_t size, ngx_log_t *log)
{
    void *p;

    if (!ngxpool_alignment_valid(log, size, alignment)) {
        return NULL;
    }
    p = heap_aligned(alignment, size);
    if (p == NULL && ngxpool_cache_give_way()) {
        p = heap_aligned(alignment, size);
    }
    return p != NULL ? p : ngxpool_no_memory(log, size);
}
