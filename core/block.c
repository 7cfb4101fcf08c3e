/*
 * Small allocations, once the inline path has found that the free space is too short.
 *
 * nginx gives each block a cursor and walks the blocks. Here the pool has one cursor, d.last, and
 * it moves to wherever the newest object is. So allocation never walks, and the newest object can
 * always grow or shrink. To lose little by that, the best stretch left behind is kept as a spare.
 *
 * Blocks up to pool->current are in use. Those after it were kept by a reset and are empty.
 */
#include "large.h"

static bool fits(const u_char *last, const u_char *end, size_t size, size_t alignment)
{
    return saturating_add(size, -(uintptr_t)last & (alignment - 1)) <= (size_t)(end - last);
}

/* Makes last..end the free space. Of the old free space and the spare, the longer is kept. */
static void move_cursor(ngx_pool_t *pool, u_char *last, u_char *end)
{
    pool_state_t *state = state_of(pool);
    size_t leaving = (size_t)(pool->d.end - pool->d.last);
    size_t spare = (size_t)(state->spare_end - state->spare_last);

    state->abandoned += smaller(leaving, spare);
    if (leaving > spare) {
        state->spare_last = pool->d.last;
        state->spare_end = pool->d.end;
    }
    pool->d.last = last;
    pool->d.end = end;
}

/* Later blocks have a shorter header, so a smaller chunk will do. Any small request fits one. */
static size_t later_block_bytes(const ngx_pool_t *pool)
{
    return larger(pool->d.failed - POOL_HEADER, BLOCK_HEADER + pool->max);
}

/* Makes `chunk` the block after the current one. */
static void block_insert(ngx_pool_t *pool, chunk_t chunk, ngx_pool_t *next)
{
    u_char *end = (u_char *)chunk.memory + chunk.bytes;

    *block_of(chunk.memory) = (ngx_pool_data_t){end, end, next, chunk.bytes};
    block_of(pool->current)->next = chunk.memory;
}

/* Sees to it that a block of at least `bytes` follows the current one. Returns whether it could. */
static bool block_provide(ngx_pool_t *pool, size_t bytes)
{
    ngx_pool_t *kept = block_of(pool->current)->next;
    chunk_t chunk;

    if (kept != NULL && block_of(kept)->failed >= bytes) {
        return true;
    }
    chunk = chunk_get(extras_of(pool), larger(bytes, later_block_bytes(pool)));
    if (chunk.memory == NULL) {
        return false;
    }
    /* A kept block that is too short is replaced, or resets could add blocks without end. */
    block_insert(pool, chunk, kept != NULL ? block_of(kept)->next : NULL);
    if (kept != NULL) {
        chunk_put(extras_of(pool), kept, block_of(kept)->failed);
    }
    return true;
}

/* Allocates from free space that is known to suffice. */
static void *cut(ngx_pool_t *pool, size_t size, size_t alignment)
{
    u_char *start = ngx_align_ptr(pool->d.last, alignment);

    pool->d.last = start + size;
    return start;
}

static inline void *cut_from_next_block(ngx_pool_t *pool, size_t size, size_t alignment)
{
    ngx_pool_t *block = block_of(pool->current)->next;

    pool->current = block;
    move_cursor(pool, (u_char *)block + BLOCK_HEADER, block_end(block));
    return cut(pool, size, alignment);
}

static void *cut_from_spare(ngx_pool_t *pool, size_t size, size_t alignment)
{
    pool_state_t *state = state_of(pool);
    u_char *end = state->spare_end;

    state->spare_end = state->spare_last;
    move_cursor(pool, state->spare_last, end);
    return cut(pool, size, alignment);
}

static bool fits_spare(const ngx_pool_t *pool, size_t size, size_t alignment)
{
    return fits(state_of(pool)->spare_last, state_of(pool)->spare_end, larger(size, 1), alignment);
}

static NGXPOOL_NOINLINE void *ngxpool_alloc_anyhow(ngx_pool_t *pool, size_t size, size_t alignment)
{
    void *p = NULL;

    if (size > pool->max) {
        p = ngxpool_large_alloc(pool, size, alignment);
    } else if (is_guarded(pool)) {
        p = ngxpool_guard_alloc(extras_of(pool), size, alignment);
    } else if (fits_spare(pool, size, alignment)) {
        p = cut_from_spare(pool, size, alignment);
    } else if (block_provide(pool, BLOCK_HEADER + alignment_slack(alignment) + size)) {
        p = cut_from_next_block(pool, size, alignment);
    }
    return p != NULL ? p : ngxpool_no_memory(pool->log, size);
}

/*
 * The two common cases, a large allocation or a new block from the cache, take no further call.
 * Chunks and headers keep NGX_POOL_ALIGNMENT, so up to that these need no padding.
 */
void *ngxpool_alloc_slow(ngx_pool_t *pool, size_t size, size_t alignment)
{
    chunk_t chunk;

    if (!NGXPOOL_LIKELY(is_plain(pool) && alignment <= NGX_POOL_ALIGNMENT)) {
        return ngxpool_alloc_anyhow(pool, size, alignment);
    }
    if (size > pool->max) {
        chunk.bytes = packed_record_bytes(size, 1);
        chunk.memory = cache_take(&chunk.bytes);
        if (NGXPOOL_LIKELY(chunk.memory != NULL)) {
            records_link(&pool->large, packed_record_init(chunk, size, 1));
            return (u_char *)chunk.memory + RECORD_HEADER;
        }
    } else if (block_of(pool->current)->next == NULL && !fits_spare(pool, size, 1)) {
        chunk.bytes = later_block_bytes(pool);
        chunk.memory = cache_take(&chunk.bytes);
        if (NGXPOOL_LIKELY(chunk.memory != NULL)) {
            block_insert(pool, chunk, NULL);
            return cut_from_next_block(pool, size, 1);
        }
    }
    return ngxpool_alloc_anyhow(pool, size, alignment);
}

void *ngxpool_calloc_slow(ngx_pool_t *pool, size_t size, size_t alignment)
{
    void *p = ngxpool_alloc_slow(pool, size, alignment);

    return p != NULL ? memset(p, 0, size) : NULL;
}

void *ngxpool_alloc_aligned(ngx_pool_t *pool, size_t size, size_t alignment)
{
    if (!ngxpool_alignment_valid(pool->log, size, alignment)) {
        return NULL;
    }
    /* Rounding the cursor up to a huge alignment could wrap, which the inline path ignores. */
    if (!fits(pool->d.last, pool->d.end, size, alignment)) {
        return ngxpool_alloc_slow(pool, size, alignment);
    }
    return ngxpool_alloc_inline(pool, size, alignment);
}

void *(ngx_palloc)(ngx_pool_t *pool, size_t size)
{
    return ngxpool_alloc_inline(pool, size, NGX_ALIGNMENT);
}

void *(ngx_pnalloc)(ngx_pool_t *pool, size_t size)
{
    return ngxpool_alloc_inline(pool, size, 1);
}

void *(ngx_pcalloc)(ngx_pool_t *pool, size_t size)
{
    return ngxpool_calloc_inline(pool, size);
}
