/* Looking at a pool without changing it: statistics, and the check of its invariants. */
#include "chunk.h"
#include "records.h"

static size_t records_held(const records_t *set, bool guarded)
{
    size_t held = ngxpool_index_held(*set->index);

    for (const ngx_pool_large_t *link = *set->head; link != NULL; link = link->next) {
        held += guarded ? ngxpool_guard_held(record_of(link)) : record_of(link)->bytes;
    }
    return held;
}

size_t ngxpool_count_held(const ngx_pool_t *pool)
{
    extras_t *extras = extras_of(pool);
    records_t set = large_records(pool);
    size_t held = records_held(&set, is_guarded(pool));

    for (const ngx_pool_t *block = pool; block != NULL; block = block_of(block)->next) {
        held += block_of(block)->failed;
    }
    if (extras != NULL) {
        set = small_records(extras);
        held += records_held(&set, true);
        held += uses_cache(extras) ? cache_round(sizeof(*extras)) : sizeof(*extras);
    }
    return held;
}

static size_t small_bytes_in_use(const ngx_pool_t *pool)
{
    const pool_state_t *state = state_of(pool);
    size_t bytes = 0;

    if (is_guarded(pool)) {
        for (const ngx_pool_large_t *link = state->extras->objects; link; link = link->next) {
            bytes += record_of(link)->size;
        }
        return bytes;
    }
    for (const ngx_pool_t *block = pool; block != block_of(pool->current)->next;
         block = block_of(block)->next) {
        bytes += block_of(block)->failed - (block == pool ? POOL_HEADER : BLOCK_HEADER);
    }
    return bytes - state->abandoned - (size_t)(pool->d.end - pool->d.last) -
           (size_t)(state->spare_end - state->spare_last);
}

ngxpool_stats_t ngxpool_stats(const ngx_pool_t *pool)
{
    extras_t *extras = extras_of(pool);
    ngxpool_stats_t stats = {.bytes_in_use = small_bytes_in_use(pool)};

    for (const ngx_pool_t *block = pool; block != NULL; block = block_of(block)->next) {
        stats.blocks++;
    }
    for (const ngx_pool_large_t *link = pool->large; link != NULL; link = link->next) {
        stats.large_allocations++;
        stats.bytes_in_use += record_of(link)->size;
    }
    for (const ngx_pool_cleanup_t *cleanup = pool->cleanup; cleanup; cleanup = cleanup->next) {
        stats.cleanups++;
    }
    stats.bytes_held = stats.tree_bytes_held = ngxpool_count_held(pool);
    if (extras != NULL) {
        for (const extras_t *child = extras->youngest_child; child; child = child->older_sibling) {
            stats.children++;
        }
        stats.tree_bytes_held = ngxpool_tree_held(extras);
    }
    return stats;
}

/* Whether last..end lies behind the header of a block that is in use. */
static bool lies_in_a_block(const ngx_pool_t *pool, const u_char *last, const u_char *end)
{
    for (const ngx_pool_t *block = pool; block != block_of(pool->current)->next;
         block = block_of(block)->next) {
        uintptr_t start = (uintptr_t)block + (block == pool ? POOL_HEADER : BLOCK_HEADER);

        if (start <= (uintptr_t)last && (uintptr_t)last <= (uintptr_t)end &&
            (uintptr_t)end <= (uintptr_t)block_end(block)) {
            return true;
        }
    }
    return false;
}

const char *ngxpool_check(const ngx_pool_t *pool)
{
    const pool_state_t *state = state_of(pool);
    extras_t *extras = state->extras;
    records_t large = large_records(pool);

    if (!lies_in_a_block(pool, pool->d.last, pool->d.end)) {
        return "d.last and d.end do not bound space in one of the pool's blocks";
    }
    if (!ngxpool_records_sound(&large)) {
        return "the list of large allocations is damaged";
    }
    if (extras != NULL && extras->held != ngxpool_count_held(pool)) {
        return "the bytes charged to the pool are not the bytes that it holds";
    }
    return NULL;
}
