/*
 * The life of a pool: creation, reset and destruction.
 *
 * A pool suits objects that die together. It cannot free one small object, and in exchange an
 * allocation is an addition and a comparison, and destruction visits chunks, not objects.
 */
#include "large.h"

/* The free space of a new pool of this size in nginx. Ours has at least as much. */
static inline size_t capacity_of(size_t size)
{
    return larger(size, NGX_MIN_POOL_SIZE) - sizeof(ngx_pool_t);
}

static inline ngx_pool_t *pool_init(chunk_t chunk, size_t max, ngx_log_t *log, extras_t *extras)
{
    pool_state_t *state = chunk.memory;

    *state =
        (pool_state_t){.pool = {.d.failed = chunk.bytes, .max = max, .log = log}, .extras = extras};
    blocks_rewind(&state->pool);
    return &state->pool;
}

static ngx_pool_t *pool_new(size_t size, ngx_log_t *log, extras_t *extras)
{
    size_t capacity = capacity_of(size);
    chunk_t chunk = chunk_get(extras, saturating_add(POOL_HEADER, capacity));

    if (chunk.memory == NULL) {
        return NULL;
    }
    return pool_init(chunk, smaller(capacity, page_size() - 1), log, extras);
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

/* Reached by a tail call, so this is the name that a leak report shows. */
static NGXPOOL_NOINLINE ngx_pool_t *ngxpool_create_pool_slow(size_t size, ngx_log_t *log)
{
    ngx_pool_t *pool;

    if (!surely_packed() && ngxpool_wants_red_zones()) {
        return pool_new_with(size, log, ngxpool_extras_new(NULL, true, NULL));
    }
    pool = pool_new(size, log, NULL);
    return pool != NULL ? pool : ngxpool_no_memory(log, size);
}

ngx_pool_t *ngx_create_pool(size_t size, ngx_log_t *log)
{
    size_t page = ngx_pagesize;
    chunk_t chunk = {NULL, saturating_add(POOL_HEADER, capacity_of(size))};

    if (NGXPOOL_LIKELY(surely_packed() && page != 0)) {
        chunk.memory = cache_take(&chunk.bytes);
    }
    if (NGXPOOL_LIKELY(chunk.memory != NULL)) {
        return pool_init(chunk, smaller(capacity_of(size), page - 1), log, NULL);
    }
    return ngxpool_create_pool_slow(size, log);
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

static inline void free_objects(ngx_pool_t *pool, extras_t *extras)
{
    large_free_all(pool, extras);
    if (extras != NULL && extras->guarded) {
        ngxpool_guard_free_all(extras);
    }
}

/* Releases a pool that has neither children nor cleanups left. */
static inline void pool_delete(ngx_pool_t *pool, extras_t *extras)
{
    free_objects(pool, extras);
    state_of(pool)->extras = DESTROYED;
    for (ngx_pool_t *block = pool; block != NULL;) {
        ngx_pool_t *next = block_of(block)->next;

        chunk_put(extras, block, block_of(block)->failed);
        block = next;
    }
    if (extras != NULL) {
        ngxpool_extras_delete(extras);
    }
}

static inline void run_newest_cleanup(ngx_pool_t *pool)
{
    ngx_pool_cleanup_t *cleanup = pool->cleanup;

    pool->cleanup = cleanup->next;
    if (cleanup->handler != NULL) {
        state_of(pool)->busy = true;
        cleanup->handler(cleanup->data);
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

    must_be_alive(root);
    for (;;) {
        extras_t *extras = extras_of(pool);
        extras_t *child = extras != NULL ? extras->youngest_child : NULL;

        if (child != NULL && state_of(child->pool)->busy) {
            ngxpool_tree_detach(child);
        } else if (child != NULL) {
            state_of(root)->busy = true;
            pool = child->pool;
        } else if (pool->cleanup != NULL) {
            run_newest_cleanup(pool);
        } else if (pool != root && extras != NULL) {
            ngx_pool_t *above = extras->parent != NULL ? extras->parent->pool : root;

            pool_delete(pool, extras);
            pool = above;
        } else {
            state_of(root)->busy = false;
            return;
        }
    }
}

static NGXPOOL_NOINLINE void ngxpool_destroy_pool_slow(ngx_pool_t *pool)
{
    wind_down(pool);
    pool_delete(pool, extras_of(pool));
}

/* Flattened, so that the copy of pool_delete here knows that there are no extras. */
NGXPOOL_FLATTEN void ngx_destroy_pool(ngx_pool_t *pool)
{
    while (NGXPOOL_LIKELY(extras_of(pool) == NULL)) {
        if (pool->cleanup == NULL) {
            pool_delete(pool, NULL);
            return;
        }
        run_newest_cleanup(pool);
    }
    ngxpool_destroy_pool_slow(pool);
}

void ngx_reset_pool(ngx_pool_t *pool)
{
    wind_down(pool);
    free_objects(pool, extras_of(pool));
    pool->chain = NULL;
    if (!is_guarded(pool)) {
        blocks_rewind(pool);
    }
}
