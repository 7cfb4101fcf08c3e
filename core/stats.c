/* Looking at a pool without changing it: statistics, and the check of its invariants. */
#include "chunk.h"
#include "guard.h"
#include "observe.h"
#include "records.h"
#include "tree.h"

static size_t records_held(const records_t *set, bool guarded)
{
    size_t held = ngxpool_index_held(set);

    for (const ngx_pool_large_t *link = *set->head; link != NULL; link = link->next) {
        held += record_of(link)->bytes + (guarded ? sizeof(guard_t) : 0);
    }
    return held;
}

static size_t count_held(const ngx_pool_t *pool)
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
    size_t bytes = 0;

    if (is_guarded(pool)) {
        for (const ngx_pool_large_t *link = extras_of(pool)->objects; link; link = link->next) {
            bytes += record_of(link)->size;
        }
        return bytes;
    }
    for (const ngx_pool_t *block = pool; block != first_idle_block(pool);
         block = block_of(block)->next) {
        const ngx_pool_data_t *header = block_of(block);

        bytes += header->failed - (block == pool ? POOL_HEADER : BLOCK_HEADER);
        bytes -= (size_t)((block == pool ? true_end(pool) : header->end) - header->last);
    }
    return bytes;
}

ngxpool_stats_t ngxpool_stats(const ngx_pool_t *pool)
{
    extras_t *extras = extras_of(pool);
    ngxpool_stats_t stats = {0};

    must_be_alive(pool);
    stats.bytes_in_use = small_bytes_in_use(pool);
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
    stats.bytes_held = stats.tree_bytes_held = count_held(pool);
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
    for (const ngx_pool_t *block = pool; block != first_idle_block(pool);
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
    extras_t *extras = extras_of(pool);
    records_t large = large_records(pool);

    must_be_alive(pool);
    if (is_guarded(pool) ? pool->d.last != true_end(pool)
                         : !lies_in_a_block(pool, pool->d.last, true_end(pool))) {
        return "d.last and d.end do not bound space in one of the pool's blocks";
    }
    if (!ngxpool_records_sound(&large)) {
        return "the list of large allocations is damaged";
    }
    if (extras != NULL && extras->held != count_held(pool)) {
        return "the bytes charged to the pool are not the bytes that it holds";
    }
    return NULL;
}
