/*
 * Uses every macro of the header, with nothing else included. It is built as strict C11, with and
 * without the inline paths, and as C++.
 */
#include <ngxpool.h>

#if defined(NGXPOOL_NO_INLINE) && defined(ngx_palloc)
#error NGXPOOL_NO_INLINE leaves the inline paths in
#endif

static int evaluations;

static ngx_pool_t *counted(ngx_pool_t *pool)
{
    evaluations++;
    return pool;
}

int main(void)
{
    ngx_pool_t *pool = ngx_create_pool(NGX_DEFAULT_POOL_SIZE + NGX_MIN_POOL_SIZE, NULL);
    u_char *text = (u_char *)ngx_pnalloc(counted(pool), 3);
    ngx_buf_t *buf = ngx_calloc_buf(counted(pool));
    ngx_chain_t *out = ngx_alloc_chain_link(counted(pool));
    ngx_chain_t *busy = NULL;
    ngx_chain_t *spare = NULL;
    int right = ngx_alloc_buf(counted(pool)) != NULL && out != NGX_CHAIN_ERROR;

    right &= ngx_array_push(ngx_array_create(counted(pool), 1, 1)) != NULL;
    right &= ngx_list_push(ngx_list_create(counted(pool), 1, 1)) != NULL;
    right &= ngx_align_ptr(text + 1, NGX_ALIGNMENT) == text + NGX_ALIGNMENT;
    right &= ngx_align(17U, 4U + 4U) == 24U && pool->max == NGX_MAX_ALLOC_FROM_POOL;
    right &= !ngx_buf_in_memory_only(buf) && !ngx_buf_sync_only(buf) && ngx_buf_size(buf) == 0;

    out->buf = buf;
    out->next = NULL;
    ngx_chain_update_chains(&spare, &busy, &out, NULL);
    ngx_chain_update_chains(counted(pool), &spare, &busy, &out, NULL);
    ngx_free_chain(counted(pool), spare);
    right &= pool->chain == spare && spare != NULL && evaluations == 8;

    ngx_free(ngx_alloc(1, NULL));
    ngx_destroy_pool(pool);
    return !right;
}
