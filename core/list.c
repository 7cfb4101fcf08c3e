/* Lists: parts of equal capacity, so that elements never move. */
#include "compound.h"

/* A list built by hand, or by nginx's inline ngx_list_init, may have a capacity of 0 too. */
static ngx_uint_t part_capacity(ngx_uint_t n)
{
    return larger(n, 1);
}

static ngx_list_t *list_start(ngx_list_t *list, ngx_pool_t *pool, void *elts, ngx_uint_t n,
                              size_t size)
{
    if (elts == NULL) {
        return NULL;
    }
    *list = (ngx_list_t){.last = &list->part,
                         .part.elts = elts,
                         .size = size,
                         .nalloc = part_capacity(n),
                         .pool = pool};
    return list;
}

#ifndef NGXPOOL_IN_NGINX
ngx_int_t ngx_list_init(ngx_list_t *list, ngx_pool_t *pool, ngx_uint_t n, size_t size)
{
    void *elts = alloc_elements(pool, part_capacity(n), size);

    return list_start(list, pool, elts, n, size) != NULL ? NGX_OK : NGX_ERROR;
}
#endif

ngx_list_t *ngx_list_create(ngx_pool_t *pool, ngx_uint_t n, size_t size)
{
    pair_t pair = alloc_pair(pool, sizeof(ngx_list_t), part_capacity(n), size);

    return list_start(pair.head, pool, pair.body, n, size);
}

/* Appends a part, and returns its first element. */
void *ngxpool_list_push_slow(ngx_list_t *list)
{
    pair_t pair =
        alloc_pair(list->pool, sizeof(ngx_list_part_t), part_capacity(list->nalloc), list->size);
    ngx_list_part_t *part = pair.head;

    if (part != NULL) {
        *part = (ngx_list_part_t){.elts = pair.body, .nelts = 1};
        list->last->next = part;
        list->last = part;
    }
    return pair.body;
}

void *(ngx_list_push)(ngx_list_t *list)
{
    return ngxpool_list_push_inline(list);
}
