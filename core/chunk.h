/* The one door through which pools get and return memory. `extras` is NULL for ordinary pools. */
#ifndef NGXPOOL_CHUNK_H
#define NGXPOOL_CHUNK_H

#include "cache.h"

typedef struct {
    void *memory; /* NULL if the request failed. Nothing is logged. */
    size_t bytes;
} chunk_t;

chunk_t ngxpool_chunk_get_metered(extras_t *extras, size_t bytes);
void ngxpool_chunk_put_metered(extras_t *extras, void *memory, size_t bytes);

/* Whether the pool's chunks go through the cache, and so are heap memory in size classes. */
static inline bool uses_cache(const extras_t *extras)
{
    return extras == NULL || (extras->allocator.alloc == NULL && !extras->guarded);
}

/* A chunk of at least `bytes`. */
static inline chunk_t chunk_get(extras_t *extras, size_t bytes)
{
    if (NGXPOOL_LIKELY(extras == NULL)) {
        void *memory = cache_get(&bytes);

        return (chunk_t){memory, bytes};
    }
    return ngxpool_chunk_get_metered(extras, bytes);
}

/* Releases a chunk; `bytes` is its full size. */
static inline void chunk_put(extras_t *extras, void *memory, size_t bytes)
{
    if (NGXPOOL_LIKELY(extras == NULL)) {
        cache_put(memory, bytes);
    } else {
        ngxpool_chunk_put_metered(extras, memory, bytes);
    }
}

/* As realloc, for a pool that uses the cache. The heap can remap a big chunk without copying. */
chunk_t ngxpool_chunk_resize(extras_t *extras, chunk_t old, size_t bytes);

#endif /* NGXPOOL_CHUNK_H */
