/*
 * Small allocations, once the inline path has found that the free space is too short.
 *
 * nginx gives each block a cursor and walks the blocks. Here the pool has one cursor, d.last, and
 * it moves to wherever the newest object is. So allocation never walks, and the newest object can
 * always grow or shrink. To lose little by that, the best stretch left behind is kept as a spare.
 *
 * Blocks up to pool->current are in use. Those after it were kept by a reset and are empty.
 */
#include "chunk.h"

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

/* The block after the current one, with at least `bytes`; or NULL. */
static ngx_pool_t *next_block(ngx_pool_t *pool, size_t bytes)
{
    ngx_pool_data_t *current = block_of(pool->current);
    ngx_pool_t *kept = current->next;
    ngx_pool_data_t *block;
    chunk_t chunk;

    if (kept != NULL && block_of(kept)->failed >= bytes) {
        return kept;
    }
    chunk = chunk_get(extras_of(pool), larger(bytes, later_block_bytes(pool)));
    block = chunk.memory;
    if (block == NULL) {
        return NULL;
    }
    block->last = block->end = (u_char *)block + chunk.bytes;
    block->failed = chunk.bytes;
    block->next = NULL;

    /* A kept block that is too short is replaced, or resets could add blocks without end. */
    if (kept != NULL) {
        block->next = block_of(kept)->next;
        chunk_put(extras_of(pool), kept, block_of(kept)->failed);
    }
    current->next = chunk.memory;
    return current->next;
}

static void *small_alloc(ngx_pool_t *pool, size_t size, size_t alignment)
{
    pool_state_t *state = state_of(pool);
    u_char *start;

    if (fits(state->spare_last, state->spare_end, larger(size, 1), alignment)) {
        u_char *last = state->spare_last;
        u_char *end = state->spare_end;

        state->spare_end = last;
        move_cursor(pool, last, end);
    } else {
        ngx_pool_t *block = next_block(pool, BLOCK_HEADER + alignment_slack(alignment) + size);

        if (block == NULL) {
            return NULL;
        }
        pool->current = block;
        move_cursor(pool, (u_char *)block + BLOCK_HEADER, block_end(block));
    }
    start = ngx_align_ptr(pool->d.last, alignment);
    pool->d.last = start + size;
    return start;
}

void ngxpool_blocks_rewind(ngx_pool_t *pool)
{
    pool_state_t *state = state_of(pool);

    pool->current = pool;
    pool->d.last = (u_char *)pool + POOL_HEADER;
    pool->d.end = block_end(pool);
    state->spare_last = state->spare_end = pool->d.end;
    state->abandoned = 0;
}

void *ngxpool_alloc_slow(ngx_pool_t *pool, size_t size, size_t alignment)
{
    void *p;

    if (size > pool->max) {
        p = ngxpool_large_alloc(pool, size, alignment);
    } else if (is_guarded(pool)) {
        p = ngxpool_guard_alloc(extras_of(pool), size, alignment);
    } else {
        p = small_alloc(pool, size, alignment);
    }
    return p != NULL ? p : ngxpool_no_memory(pool->log, size);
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
