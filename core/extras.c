#include "extras.h"
#include "chunk.h"
#include "limit.h"
#include "tree.h"

extras_t *ngxpool_extras_new(const ngxpool_allocator_t *allocator, bool guarded, extras_t *parent)
{
    /* The extras pay for their own chunk, so they start on the stack. */
    extras_t draft = {.guarded = guarded, .parent = parent};
    extras_t *extras;

    if (allocator != NULL) {
        draft.allocator = *allocator;
    }
    draft.limiter = limiter_above(&draft);
    extras = ngxpool_chunk_get(&draft, sizeof(draft)).memory;
    if (extras != NULL) {
        *extras = draft;
        ngxpool_tree_link(extras);
    }
    return extras;
}

void ngxpool_extras_delete(extras_t *extras)
{
    /* All that they still hold is their own chunk. Its refund takes the focus off their meter. */
    extras_t last = *extras;

    ngxpool_tree_unlink(extras);
    last.limiter = limiter_above(extras);
    ngxpool_chunk_put(&last, extras, last.held);
}

void ngxpool_extras_attach(extras_t *extras, ngx_pool_t *pool)
{
    extras->pool = pool;
    state_of(pool)->extras = extras;
    set_flag(pool, HAS_EXTRAS, true);
}

extras_t *ngxpool_extras_ensure(ngx_pool_t *pool)
{
    must_be_alive(pool);
    if (extras_of(pool) == NULL) {
        extras_t *extras = ngxpool_extras_new(NULL, false, NULL);

        if (extras != NULL) {
            extras->held += ngxpool_stats(pool).bytes_held;
            ngxpool_extras_attach(extras, pool);
        }
    }
    return extras_of(pool);
}

void ngxpool_extras_withdraw(ngx_pool_t *pool)
{
    ngxpool_chunk_put(NULL, extras_of(pool), cache_round(sizeof(extras_t)));
    state_of(pool)->extras = NULL;
    set_flag(pool, HAS_EXTRAS, false);
}

void ngxpool_extras_detach(extras_t *extras)
{
    ngxpool_limit_leave(extras);
    ngxpool_tree_unlink(extras);
    extras->parent = NULL;
}

ngx_int_t ngxpool_set_limit(ngx_pool_t *pool, size_t bytes)
{
    extras_t *extras = ngxpool_extras_ensure(pool);

    if (extras == NULL) {
        (void)ngxpool_no_memory(pool->log, sizeof(*extras));
        return NGX_ERROR;
    }
    ngxpool_limit_set(extras, bytes);
    return NGX_OK;
}
