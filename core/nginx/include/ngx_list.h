/*
 * Gives all of nginx ngxpool's inline fast paths and extensions, with no patch.
 *
 * ngx_core.h includes ngx_list.h after the headers of the pool, buffers and arrays. This file comes
 * first on the include path, so it can add to all four once nginx's own have been read. The structs
 * stay nginx's, which is why code built without this file works with code built with it.
 */
#include_next <ngx_list.h>

/* The library's own sources get here from within ngxpool.h, and need nothing more. */
#ifndef NGXPOOL_H

/* The Perl module is compiled without nginx's CFLAGS. */
#ifndef NGXPOOL_IN_NGINX
#define NGXPOOL_IN_NGINX 1
#endif

#include "../../ngxpool.h"

/* As nginx's macro, and a sanitizer learns that the link is free. */
#undef ngx_free_chain
#define ngx_free_chain(pool, cl) ngxpool_free_chain_inline(pool, cl)

/* Whether `n` times `size` wraps, which nginx's inline initialisers overlook. Logs it if so. */
static inline int ngxpool_refuses_elements(ngx_pool_t *pool, ngx_uint_t n, size_t size)
{
    size_t total;

    if (!__builtin_mul_overflow(n, size, &total)) {
        return 0;
    }
    if (pool->log != NULL) {
        ngx_log_error(NGX_LOG_EMERG, pool->log, 0, "cannot allocate %ui times %uz bytes", n, size);
    }
    return 1;
}

static inline ngx_int_t ngxpool_array_init(ngx_array_t *array, ngx_pool_t *pool, ngx_uint_t n,
                                           size_t size)
{
    return ngxpool_refuses_elements(pool, n, size) ? NGX_ERROR
                                                   : ngx_array_init(array, pool, n, size);
}

static inline ngx_int_t ngxpool_list_init(ngx_list_t *list, ngx_pool_t *pool, ngx_uint_t n,
                                          size_t size)
{
    return ngxpool_refuses_elements(pool, n, size) ? NGX_ERROR
                                                   : ngx_list_init(list, pool, n ? n : 1, size);
}

#define ngx_array_init(array, pool, n, size) ngxpool_array_init(array, pool, n, size)
#define ngx_list_init(list, pool, n, size) ngxpool_list_init(list, pool, n, size)

#endif /* NGXPOOL_H */
