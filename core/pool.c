/*
 * The life of a pool: creation, reset and destruction.
 *
 * A pool suits objects that die together. It cannot free one small object, and in exchange an
 * allocation is an addition and a comparison, and destruction visits chunks, not objects.
 */
#include "chunk.h"

static inline ngx_pool_t *pool_new(size_t size, ngx_log_t *log, extras_t *extras)
{
    size_t capacity = larger(size, NGX_MIN_POOL_SIZE) - sizeof(ngx_pool_t);
    chunk_t chunk = chunk_get(extras, saturating_add(POOL_HEADER, capacity));
    pool_state_t *state = chunk.memory;

    if (state == NULL) {
        return NULL;
    }
    *state = (pool_state_t){
        .pool = {.d.failed = chunk.bytes, .max = smaller(capacity, page_size() - 1), .log = log},
        .extras = extras,
    };
    ngxpool_blocks_rewind(&state->pool);
    return &state->pool;
}

/* Takes over `extras`, which is NULL if they could not be had. */
static NGXPOOL_NOINLINE ngx_pool_t *pool_new_with(size_t size, ngx_log_t *log, extras_t *extras)
{
    ngx_pool_t *pool = extras != NULL ? pool_new(size, log, extras) : NULL;

    if (pool == NULL) {
        if (extras != NULL) {
            ngxpool_extras_delete(extras);
        }
        return ngxpool_no_memory(log, size);
    }
    extras->pool = pool;
    if (extras->guarded) {
        ngxpool_guard_pool(pool);
        state_of(pool)->reclaims = ngxpool_settings.poison_outgrown;
    }
    return pool;
}

ngx_pool_t *ngx_create_pool(size_t size, ngx_log_t *log)
{
    ngx_pool_t *pool;

    if (!NGXPOOL_LIKELY(surely_packed()) && ngxpool_wants_red_zones()) {
        return pool_new_with(size, log, ngxpool_extras_new(NULL, true, NULL));
    }
    pool = pool_new(size, log, NULL);
    return pool != NULL ? pool : ngxpool_no_memory(log, size);
}

ngx_pool_t *ngxpool_create_with(size_t size, ngx_log_t *log, const ngxpool_allocator_t *allocator)
{
    if (allocator == NULL) {
        return ngx_create_pool(size, log);
    }
    if (allocator->alloc == NULL || allocator->release == NULL) {
        ngxpool_log(log, NGX_LOG_EMERG, 0,
                    "cannot allocate %zu bytes: the allocator lacks alloc or release", size);
        return NULL;
    }
    return pool_new_with(size, log, ngxpool_extras_new(allocator, ngxpool_wants_red_zones(), NULL));
}

ngx_pool_t *ngxpool_create_child(ngx_pool_t *parent, size_t size)
{
    extras_t *above = ngxpool_extras_ensure(parent);

    return pool_new_with(
        size, parent->log,
        above != NULL ? ngxpool_extras_new(&above->allocator, above->guarded, above) : NULL);
}

static inline void free_objects(ngx_pool_t *pool)
{
    if (pool->large != NULL || state_of(pool)->large_index != NULL) {
        ngxpool_large_free_all(pool);
    }
    if (is_guarded(pool)) {
        ngxpool_guard_free_all(extras_of(pool));
    }
}

/* Releases a pool that has neither children nor cleanups left. */
static inline void pool_delete(ngx_pool_t *pool)
{
    extras_t *extras = extras_of(pool);

    free_objects(pool);
    for (ngx_pool_t *block = pool; block != NULL;) {
        ngx_pool_t *next = block_of(block)->next;

        chunk_put(extras, block, block_of(block)->failed);
        block = next;
    }
    if (extras != NULL) {
        ngxpool_extras_delete(extras);
    }
}

/*
 * Destroys the descendants of `root`, deepest first, and runs all cleanups, its own last.
 *
 * This is a loop, so depth costs no stack. It looks at the tree afresh after each handler, since a
 * handler may add cleanups and children or destroy any other pool. If that pool is an ancestor, its
 * teardown finds the handler's pool busy, and cuts it loose for this one to finish.
 */
static NGXPOOL_NOINLINE void wind_down(ngx_pool_t *root)
{
    ngx_pool_t *pool = root;

    for (;;) {
        extras_t *extras = extras_of(pool);
        extras_t *child = extras != NULL ? extras->youngest_child : NULL;
        ngx_pool_cleanup_t *cleanup = pool->cleanup;

        if (child != NULL && state_of(child->pool)->busy) {
            ngxpool_tree_detach(child);
        } else if (child != NULL) {
            state_of(root)->busy = true;
            pool = child->pool;
        } else if (cleanup != NULL) {
            pool->cleanup = cleanup->next;
            if (cleanup->handler != NULL) {
                state_of(pool)->busy = true;
                cleanup->handler(cleanup->data);
                state_of(pool)->busy = false;
            }
        } else if (pool != root && extras != NULL) {
            ngx_pool_t *above = extras->parent != NULL ? extras->parent->pool : root;

            pool_delete(pool);
            pool = above;
        } else {
            state_of(root)->busy = false;
            return;
        }
    }
}

void ngx_destroy_pool(ngx_pool_t *pool)
{
    if (pool->cleanup != NULL || extras_of(pool) != NULL) {
        wind_down(pool);
    }
    pool_delete(pool);
}

void ngx_reset_pool(ngx_pool_t *pool)
{
    wind_down(pool);
    free_objects(pool);
    pool->chain = NULL;
    if (!is_guarded(pool)) {
        ngxpool_blocks_rewind(pool);
    }
}
