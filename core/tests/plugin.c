/* A plugin that uses pools, for unloading.c. */
#include <ngxpool.h>

size_t plugin_work(void);

/* Returns the bytes that the work left in the calling thread's cache. */
size_t plugin_work(void)
{
    ngx_pool_t *pool;

    ngxpool_set_layout(NGXPOOL_LAYOUT_PACKED);
    ngxpool_cache_set_limit(64 * 1024);
    pool = ngx_create_pool(1024, NULL);
    /* More than the cache takes, so that what threads share is used too. */
    for (int i = 0; i < 16; i++) {
        memset(ngx_palloc(pool, 5000), 1, 5000);
    }
    ngx_destroy_pool(pool);
    return ngxpool_cache_size();
}
