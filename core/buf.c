/* Making buffers, alone or as a chain. */
#include "internal.h"

static void buf_start(ngx_buf_t *buf, u_char *storage, size_t size)
{
    memset(buf, 0, sizeof(*buf));
    buf->start = buf->pos = buf->last = storage;
    buf->end = storage + size;
    buf->temporary = 1;
}

ngx_buf_t *ngx_create_temp_buf(ngx_pool_t *pool, size_t size)
{
    ngx_buf_t *buf = ngx_alloc_buf(pool);
    u_char *storage;

    if (buf == NULL) {
        return NULL;
    }
    storage = ngx_palloc(pool, size);
    if (storage == NULL) {
        ngxpool_give_back(pool, buf, sizeof(*buf));
        return NULL;
    }
    buf_start(buf, storage, size);
    return buf;
}

/* A link to an uninitialised buffer header, with `next` NULL; or NULL. */
static ngx_chain_t *link_with_buf(ngx_pool_t *pool)
{
    ngx_buf_t *buf = ngx_alloc_buf(pool);
    ngx_chain_t *link;

    if (buf == NULL) {
        return NULL;
    }
    link = ngx_alloc_chain_link(pool);
    if (link == NULL) {
        ngxpool_give_back(pool, buf, sizeof(*buf));
        return NULL;
    }
    *link = (ngx_chain_t){.buf = buf};
    return link;
}

ngx_chain_t *ngx_chain_get_free_buf(ngx_pool_t *p, ngx_chain_t **free)
{
    ngx_chain_t *link = *free;

    if (link != NULL) {
        *free = link->next;
        link->next = NULL;
        return link;
    }
    link = link_with_buf(p);
    if (link != NULL) {
        memset(link->buf, 0, sizeof(*link->buf));
    }
    return link;
}

static void discard_chain(ngx_pool_t *pool, ngx_chain_t *chain)
{
    while (chain != NULL) {
        ngx_chain_t *next = chain->next;

        ngxpool_give_back(pool, chain->buf, sizeof(*chain->buf));
        ngxpool_free_chain_inline(pool, chain);
        chain = next;
    }
}

ngx_chain_t *ngx_create_chain_of_bufs(ngx_pool_t *pool, ngx_bufs_t *bufs)
{
    size_t count = (size_t)bufs->num;
    ngx_chain_t *chain = NULL;
    ngx_chain_t **tail = &chain;
    u_char *storage;

    /* Empty buffers need no storage, but their headers alone can be more than memory holds. */
    if (bufs->num < 1 || count > PTRDIFF_MAX / sizeof(ngx_buf_t)) {
        ngxpool_log(pool->log, NGX_LOG_EMERG, 0, "cannot allocate %lld buffers of %zu bytes",
                    (long long)bufs->num, bufs->size);
        return NULL;
    }
    storage = ngxpool_alloc_elements(pool, count, bufs->size);
    if (storage == NULL) {
        return NULL;
    }
    for (size_t i = 0; i < count; i++) {
        *tail = link_with_buf(pool);
        if (*tail == NULL) {
            discard_chain(pool, chain);
            ngxpool_give_back(pool, storage, count * bufs->size);
            return NULL;
        }
        buf_start((*tail)->buf, storage + i * bufs->size, bufs->size);
        tail = &(*tail)->next;
    }
    return chain;
}
