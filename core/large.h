/* The parts of large.c that allocation and destruction need without a call. */
#ifndef NGXPOOL_LARGE_H
#define NGXPOOL_LARGE_H

#include "chunk.h"
#include "records.h"

/* Whether the pool's large allocations are a bare list of chunks from the cache. */
static inline bool is_plain(const ngx_pool_t *pool)
{
    return NGXPOOL_LIKELY(extras_of(pool) == NULL && state_of(pool)->large_index == NULL);
}

/* The size of chunk that a record and its object need in the packed layout. */
static inline size_t packed_record_bytes(size_t size, size_t alignment)
{
    return saturating_add(size, RECORD_HEADER + alignment_slack(alignment));
}

static inline record_t *packed_record_init(chunk_t chunk, size_t size, size_t alignment)
{
    record_t *record = chunk.memory;

    record->link.alloc = ngx_align_ptr((u_char *)record + RECORD_HEADER, alignment);
    record->size = size;
    record->bytes = chunk.bytes;
    return record;
}

static inline void record_delete(extras_t *extras, record_t *record)
{
    if (extras != NULL && extras->guarded) {
        ngxpool_guard_delete(extras, record);
    } else {
        chunk_put(extras, record, record->bytes);
    }
}

static inline void large_free_all(ngx_pool_t *pool, extras_t *extras)
{
    for (ngx_pool_large_t *link = pool->large, *next; link != NULL; link = next) {
        next = link->next;
        record_delete(extras, record_of(link));
    }
    pool->large = NULL;
    if (state_of(pool)->large_index != NULL) {
        records_t set = large_records(pool);

        ngxpool_index_drop(&set);
    }
}

#endif /* NGXPOOL_LARGE_H */
