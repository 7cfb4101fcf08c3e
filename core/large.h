/* Large allocations: objects with a chunk to themselves, which can be freed before their pool. */
#ifndef NGXPOOL_LARGE_H
#define NGXPOOL_LARGE_H

#include "chunk.h"
#include "records.h"

_Static_assert(sizeof(record_t) % NGX_POOL_ALIGNMENT == 0, "an object follows its record directly");

/* The size of chunk that a record and its object need in the packed layout. */
static inline size_t packed_record_bytes(size_t size, size_t alignment)
{
    return saturating_add(size, sizeof(record_t) + alignment_slack(alignment));
}

/* The record of an object that starts `offset` bytes into its chunk. */
static inline record_t *packed_record_init(chunk_t chunk, size_t offset, size_t size)
{
    record_t *record = (record_t *)((u_char *)chunk.memory + offset) - 1;

    return record_init(record, record + 1, size, chunk.memory, chunk.bytes);
}

/* A large allocation, or NULL with nothing logged. */
void *ngxpool_large_alloc(ngx_pool_t *pool, size_t size, size_t alignment);

/* The record of the live large allocation that starts at `p`, or NULL. */
record_t *ngxpool_large_find(ngx_pool_t *pool, const void *p);

/* Resizes a large allocation, keeping its contents. Returns it, or NULL with nothing logged. */
void *ngxpool_large_resize(ngx_pool_t *pool, record_t *record, size_t size);

void ngxpool_large_free(ngx_pool_t *pool, record_t *record);
void ngxpool_large_free_all(ngx_pool_t *pool);

#endif /* NGXPOOL_LARGE_H */
