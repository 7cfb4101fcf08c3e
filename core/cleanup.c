/* Adding cleanups, and the handlers for files. teardown.c runs them. */
#include "compound.h"
#include "observe.h"

#include <errno.h>
#include <unistd.h>

static ngx_pool_cleanup_t *ngxpool_cleanup_new(ngx_pool_t *pool, size_t size)
{
    pair_t pair = size != 0 ? alloc_pair(pool, sizeof(ngx_pool_cleanup_t), 1, size)
                            : (pair_t){ngx_palloc(pool, sizeof(ngx_pool_cleanup_t)), NULL};
    ngx_pool_cleanup_t *cleanup = pair.head;

    if (cleanup != NULL) {
        *cleanup = (ngx_pool_cleanup_t){.data = pair.body, .next = pool->cleanup};
        pool->cleanup = cleanup;
    }
    return cleanup;
}

ngx_pool_cleanup_t *ngxpool_cleanup_add_slow(ngx_pool_t *pool, size_t size)
{
    if (is_observed(pool)) {
        return OBSERVED_CALL(pool, OBSERVE_CLEANUP, size, 0, ngxpool_cleanup_new(pool, size));
    }
    return ngxpool_cleanup_new(pool, size);
}

ngx_pool_cleanup_t *(ngx_pool_cleanup_add)(ngx_pool_t *p, size_t size)
{
    return ngxpool_cleanup_add_inline(p, size);
}

/* Formats cut it short, so that the cause of an error always fits the line. */
static const char *name_of(const ngx_pool_cleanup_file_t *file)
{
    return file->name != NULL ? (const char *)file->name : "";
}

void ngx_pool_cleanup_file(void *data)
{
    const ngx_pool_cleanup_file_t *file = data;

    /* No retry on EINTR: the descriptor is gone by then, and its number may be someone else's. */
    if (close(file->fd) != 0) {
        ngxpool_log(file->log, NGX_LOG_ALERT, errno, "close() \"%.800s\" failed", name_of(file));
    }
}

void ngx_pool_delete_file(void *data)
{
    const ngx_pool_cleanup_file_t *file = data;

    if (unlink(name_of(file)) != 0 && errno != ENOENT) {
        ngxpool_log(file->log, NGX_LOG_CRIT, errno, "unlink() \"%.800s\" failed", name_of(file));
    }
    ngx_pool_cleanup_file(data);
}

void ngx_pool_run_cleanup_file(ngx_pool_t *p, ngx_fd_t fd)
{
    ngx_pool_cleanup_t *cleanup = p->cleanup;

    while (cleanup != NULL && (cleanup->handler != ngx_pool_cleanup_file ||
                               ((ngx_pool_cleanup_file_t *)cleanup->data)->fd != fd)) {
        cleanup = cleanup->next;
    }
    if (cleanup != NULL) {
        cleanup->handler = NULL;
        ngx_pool_cleanup_file(cleanup->data);
    }
}
