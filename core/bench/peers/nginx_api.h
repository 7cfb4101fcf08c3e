/* What ngxpool and nginx have in common: the API. The includer supplies link_put. */
#include <ngxpool.h>

typedef ngx_pool_t pool_t;
typedef ngx_array_t array_t;
typedef ngx_list_t list_t;
typedef ngx_chain_t link_t;

/* Long enough for nginx's own ngx_log_t. Zeroed, it is silent in both. */
static ngx_log_t silent_log[16];

#define pool_create(size) ngx_create_pool(size, silent_log)
#define pool_destroy ngx_destroy_pool
#define pool_reset ngx_reset_pool
#define pool_alloc ngx_palloc
#define pool_alloc_unaligned ngx_pnalloc
#define pool_calloc ngx_pcalloc
#define pool_free (void)ngx_pfree
#define array_create ngx_array_create
#define array_push ngx_array_push
#define list_create ngx_list_create
#define list_push ngx_list_push
#define link_get(pool, spare) ((void)(spare), ngx_alloc_chain_link(pool))

static void do_nothing(void *data)
{
    (void)data;
}

static inline void *pool_cleanup(pool_t *pool, size_t size)
{
    ngx_pool_cleanup_t *cleanup = need(ngx_pool_cleanup_add(pool, size));

    cleanup->handler = do_nothing;
    return size != 0 ? cleanup->data : cleanup;
}
