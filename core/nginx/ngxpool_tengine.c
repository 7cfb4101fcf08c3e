/* The two functions that Tengine adds to the files that the add-on replaces. */
#ifdef NGXPOOL_IN_NGINX

#include <ngx_config.h>
#include <ngx_core.h>

#if T_DEPRECATED

/* As realloc: a size of 0 frees, and gives NULL. */
void *ngx_prealloc(ngx_pool_t *pool, void *p, size_t old_size, size_t new_size)
{
    if (p == NULL || new_size != 0) {
        return ngxpool_realloc(pool, p, old_size, new_size);
    }
    (void)ngx_pfree(pool, p);
    return NULL;
}

#endif

#if T_NGX_IMPROVED_LIST

/* Closes the gap within the element's part. A later part that becomes empty leaves the list. */
ngx_int_t ngx_list_delete(ngx_list_t *list, void *elt)
{
    ngx_list_part_t *before = NULL;

    for (ngx_list_part_t *part = &list->part; part != NULL; before = part, part = part->next) {
        size_t offset = (uintptr_t)elt - (uintptr_t)part->elts;

        if (offset >= part->nelts * list->size || offset % list->size != 0) {
            continue;
        }
        if (before != NULL && part->nelts == 1) {
            before->next = part->next;
            list->last = list->last == part ? before : list->last;
        } else {
            part->nelts--;
            ngx_memmove(elt, (u_char *)elt + list->size, part->nelts * list->size - offset);
        }
        return NGX_OK;
    }
    return NGX_ERROR;
}

#endif

#endif
