/* nginx's wrappers around the C heap. Inside nginx, its own are used. */
#include "cache.h"

void *ngx_alloc(size_t size, ngx_log_t *log)
{
    /* malloc may answer a request for nothing with NULL, which would look like a failure. */
    void *p = ngxpool_heap_resize(NULL, larger(size, 1));

    return p != NULL ? p : ngxpool_no_memory(log, size);
}

void *ngx_calloc(size_t size, ngx_log_t *log)
{
    void *p = NULL;

    if (sanitizer_tolerates(size)) {
        p = calloc(1, larger(size, 1));
        if (p == NULL && ngxpool_cache_give_way()) {
            p = calloc(1, larger(size, 1));
        }
    }
    return p != NULL ? p : ngxpool_no_memory(log, size);
}

static void *heap_aligned(size_t alignment, size_t size)
{
    void *p = NULL;

    return posix_memalign(&p, larger(alignment, sizeof(void *)), larger(size, 1)) == 0 ? p : NULL;
}

void *ngx_memalign(size_t alignment, size_t size, ngx_log_t *log)
{
    void *p = NULL;

    if (!ngxpool_alignment_valid(log, size, alignment)) {
        return NULL;
    }
    if (sanitizer_tolerates(saturating_add(size, alignment))) {
        p = heap_aligned(alignment, size);
        if (p == NULL && ngxpool_cache_give_way()) {
            p = heap_aligned(alignment, size);
        }
    }
    return p != NULL ? p : ngxpool_no_memory(log, size);
}
