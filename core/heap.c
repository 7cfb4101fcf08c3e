/* nginx's wrappers around the C heap. Inside nginx, its own are used. */
#include "internal.h"
#include "sanitizer.h"

ngx_uint_t ngx_pagesize;

/* For callers that read the variable. The library itself never counts on this having run. */
__attribute__((constructor)) static void publish_page_size(void)
{
    ngx_pagesize = ngxpool_page_size();
}

void *ngx_alloc(size_t size, ngx_log_t *log)
{
    /* malloc may answer a request for nothing with NULL, which would look like a failure. */
    void *p = sanitizer_tolerates(size) ? malloc(larger(size, 1)) : NULL;

    return p != NULL ? p : ngxpool_no_memory(log, size);
}

void *ngx_calloc(size_t size, ngx_log_t *log)
{
    void *p = sanitizer_tolerates(size) ? calloc(1, larger(size, 1)) : NULL;

    return p != NULL ? p : ngxpool_no_memory(log, size);
}

void *ngx_memalign(size_t alignment, size_t size, ngx_log_t *log)
{
    void *p = NULL;

    if (!ngxpool_alignment_valid(log, size, alignment)) {
        return NULL;
    }
    if (!sanitizer_tolerates(saturating_add(size, alignment)) ||
        posix_memalign(&p, larger(alignment, sizeof(void *)), larger(size, 1)) != 0) {
        return ngxpool_no_memory(log, size);
    }
    return p;
}
