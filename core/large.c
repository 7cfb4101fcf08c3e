/*
 * Large allocations. In the packed layout the record sits in front of the object, in the same
 * chunk. So it goes when the object goes, and no large object can start where a block ends.
 */
#include "large.h"

static record_t *packed_record_new(extras_t *extras, size_t size, size_t alignment)
{
    chunk_t chunk = chunk_get(extras, packed_record_bytes(size, alignment));

    return chunk.memory != NULL ? packed_record_init(chunk, size, alignment) : NULL;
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
    record_delete(extras_of(pool), record);
}

/* Lets the heap resize the chunk, record and all. */
static void *resize_chunk(ngx_pool_t *pool, record_t *record, size_t size)
{
    chunk_t chunk;

    records_remove(large_records(pool), record);
    chunk = ngxpool_chunk_resize(extras_of(pool), (chunk_t){record, record->bytes},
                                 saturating_add(size, RECORD_HEADER));
    if (chunk.memory != NULL) {
        record = packed_record_init(chunk, size, 1);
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

static NGXPOOL_NOINLINE ngx_int_t ngxpool_pfree_slow(ngx_pool_t *pool, void *p)
{
    record_t *record = ngxpool_large_find(pool, p);

    if (record == NULL) {
        return NGX_DECLINED;
    }
    ngxpool_large_free(pool, record);
    return NGX_OK;
}

ngx_int_t ngx_pfree(ngx_pool_t *pool, void *p)
{
    record_t *record = is_plain(pool) ? records_glance(pool->large, p) : NULL;

    if (!NGXPOOL_LIKELY(record != NULL)) {
        return ngxpool_pfree_slow(pool, p);
    }
    records_unlink(&pool->large, record);
    record_delete(NULL, record);
    return NGX_OK;
}
