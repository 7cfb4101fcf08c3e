/* Stands for nginx's own code: check.sh builds it with nginx's flags and links it to the add-on. */
#ifdef NGXPOOL_IN_NGINX

#include <ngx_config.h>
#include <ngx_core.h>

#include <assert.h>

#if !defined(ngx_palloc) || !defined(ngx_array_push)
#error nginx does not get the inline paths
#endif

/* Still 0, as when nginx creates its first pool. */
ngx_uint_t ngx_pagesize;

static int lines;
static ngx_err_t last_error;

void ngx_log_error_core(ngx_uint_t level, ngx_log_t *log, ngx_err_t err, const char *fmt, ...)
{
    assert(level <= log->log_level && fmt != NULL);
    lines++;
    last_error = err;
}

int main(void)
{
    ngx_log_t log = {.log_level = NGX_LOG_ALERT};
    ngx_pool_t *pool = ngx_create_pool(512, &log);
    ngx_chain_t *link = ngx_alloc_chain_link(pool);
    ngx_array_t array;
    ngx_list_t list;

    assert(pool->max == 512 - sizeof(*pool));
    ngx_free_chain(pool, link);
    assert((ngx_alloc_chain_link)(pool) == link);

    assert(ngx_array_init(&array, pool, SIZE_MAX / 8 + 2, 8) == NGX_ERROR && lines == 1);
    assert(ngx_list_init(&list, pool, SIZE_MAX / 8 + 2, 8) == NGX_ERROR && lines == 2);
    assert(ngx_array_init(&array, pool, 2, 8) == NGX_OK && array.nalloc == 2);
    assert(ngx_list_init(&list, pool, 0, 8) == NGX_OK && list.nalloc == 1);

    assert(ngx_palloc(pool, SIZE_MAX) == NULL && lines == 3);
    ngx_pool_cleanup_file(&(ngx_pool_cleanup_file_t){.fd = -1, .log = &log});
    assert(lines == 4 && last_error == EBADF);
    assert(ngx_pmemalign(pool, 1, 3) == NULL && lines == 5);
    pool->log = NULL;
    assert(ngx_palloc(pool, SIZE_MAX) == NULL && lines == 5);
    ngx_destroy_pool(pool);
    return 0;
}

#endif
