/*
 * Large allocations. In the packed layout the record sits in front of the object, in the same
 * chunk. So it goes when the object goes, and no large object can start where a block ends.
 */
#include "chunk.h"
#include "records.h"

static record_t *packed_record_new(extras_t *extras, size_t size, size_t alignment)
{
    chunk_t chunk =
        chunk_get(extras, saturating_add(size, RECORD_HEADER + alignment_slack(alignment)));
    record_t *record = chunk.memory;

    if (record != NULL) {
        record->link.alloc = ngx_align_ptr((u_char *)record + RECORD_HEADER, alignment);
        record->size = size;
        record->bytes = chunk.bytes;
    }
    return record;
}

static inline void record_delete(ngx_pool_t *pool, record_t *record)
{
    if (is_guarded(pool)) {
        ngxpool_guard_delete(extras_of(pool), record);
    } else {
        chunk_put(extras_of(pool), record, record->bytes);
    }
}

void *ngxpool_large_alloc(ngx_pool_t *pool, size_t size, size_t alignment)
{
    record_t *record = is_guarded(pool) ? ngxpool_guard_new(extras_of(pool), size, alignment)
                                        : packed_record_new(extras_of(pool), size, alignment);

    if (record == NULL) {
        return NULL;
    }
    records_add(large_records(pool), record);
    return record->link.alloc;
}

record_t *ngxpool_large_find(ngx_pool_t *pool, const void *p)
{
    records_t set = large_records(pool);

    return ngxpool_records_find(&set, p);
}

void ngxpool_large_free(ngx_pool_t *pool, record_t *record)
{
    records_remove(large_records(pool), record);
    record_delete(pool, record);
}

void ngxpool_large_free_all(ngx_pool_t *pool)
{
    records_t set = large_records(pool);

    while (pool->large != NULL) {
        record_t *record = record_of(pool->large);

        pool->large = record->link.next;
        record_delete(pool, record);
    }
    ngxpool_index_drop(&set);
}

/* Lets the heap resize the chunk, record and all. */
static void *resize_chunk(ngx_pool_t *pool, record_t *record, size_t size)
{
    chunk_t chunk;

    records_remove(large_records(pool), record);
    chunk = ngxpool_chunk_resize(extras_of(pool), (chunk_t){record, record->bytes},
                                 saturating_add(size, RECORD_HEADER));
    if (chunk.memory != NULL) {
        record = chunk.memory;
        record->link.alloc = (u_char *)record + RECORD_HEADER;
        record->size = size;
        record->bytes = chunk.bytes;
    }
    records_add(large_records(pool), record);
    return chunk.memory != NULL ? record->link.alloc : NULL;
}

void *ngxpool_large_resize(ngx_pool_t *pool, record_t *record, size_t size)
{
    void *moved;

    if (!is_guarded(pool)) {
        size_t offset = (size_t)((u_char *)record->link.alloc - (u_char *)record);
        size_t room = record->bytes - offset;

        /* A chunk that would be more than half empty is worth exchanging. */
        if (size <= room && size >= smaller(record->size, room / 2)) {
            record->size = size;
            return record->link.alloc;
        }
        if (uses_cache(extras_of(pool)) && offset == RECORD_HEADER &&
            NGX_ALIGNMENT <= NGX_POOL_ALIGNMENT) {
            return resize_chunk(pool, record, size);
        }
    }
    moved = ngxpool_large_alloc(pool, size, NGX_ALIGNMENT);
    if (moved != NULL) {
        memcpy(moved, record->link.alloc, smaller(size, record->size));
        ngxpool_large_free(pool, record);
    }
    return moved;
}

void *ngx_pmemalign(ngx_pool_t *pool, size_t size, size_t alignment)
{
    void *p;

    if (!ngxpool_alignment_valid(pool->log, size, alignment)) {
        return NULL;
    }
    p = ngxpool_large_alloc(pool, size, alignment);
    return p != NULL ? p : ngxpool_no_memory(pool->log, size);
}

ngx_int_t ngx_pfree(ngx_pool_t *pool, void *p)
{
    record_t *record = ngxpool_large_find(pool, p);

    if (record == NULL) {
        return NGX_DECLINED;
    }
    ngxpool_large_free(pool, record);
    return NGX_OK;
}
