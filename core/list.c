/* Lists: parts of equal capacity, so that elements never move. */
#include "internal.h"

static ngx_int_t list_start(ngx_list_t *list, ngx_pool_t *pool, ngx_uint_t n, size_t size)
{
    ngx_uint_t capacity = larger(n, 1);
    void *elts = ngxpool_alloc_elements(pool, capacity, size);

    if (elts == NULL) {
        return NGX_ERROR;
    }
    *list = (ngx_list_t){
        .last = &list->part, .part.elts = elts, .size = size, .nalloc = capacity, .pool = pool};
    return NGX_OK;
}

#ifndef NGXPOOL_IN_NGINX
ngx_int_t ngx_list_init(ngx_list_t *list, ngx_pool_t *pool, ngx_uint_t n, size_t size)
{
    return list_start(list, pool, n, size);
}
#endif

ngx_list_t *ngx_list_create(ngx_pool_t *pool, ngx_uint_t n, size_t size)
{
    ngx_list_t *list = ngx_palloc(pool, sizeof(*list));

    if (list != NULL && list_start(list, pool, n, size) != NGX_OK) {
        ngxpool_give_back(pool, list, sizeof(*list));
        return NULL;
    }
    return list;
}

/* Appends a part, and returns its first element. */
void *ngxpool_list_push_slow(ngx_list_t *list)
{
    ngx_list_part_t *part = ngx_palloc(list->pool, sizeof(*part));

    if (part == NULL) {
        return NULL;
    }
    /* A list built by hand, or by nginx's inline ngx_list_init, may have a capacity of 0. */
    *part = (ngx_list_part_t){
        .elts = ngxpool_alloc_elements(list->pool, larger(list->nalloc, 1), list->size),
        .nelts = 1};
    if (part->elts == NULL) {
        ngxpool_give_back(list->pool, part, sizeof(*part));
        return NULL;
    }
    list->last->next = part;
    list->last = part;
    return part->elts;
}

void *(ngx_list_push)(ngx_list_t *list)
{
    return ngxpool_list_push_inline(list);
}
