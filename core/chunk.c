/* Chunks for pools with extras: counted against limits, and perhaps from a caller's allocator. */
#include "chunk.h"
#include "sanitizer.h"

chunk_t ngxpool_chunk_get_metered(extras_t *extras, size_t bytes)
{
    chunk_t chunk = {NULL, uses_cache(extras) ? cache_round(bytes) : bytes};

    if (!sanitizer_tolerates(chunk.bytes) || !ngxpool_charge(extras, chunk.bytes)) {
        return chunk;
    }
    if (uses_cache(extras)) {
        chunk.memory = cache_get(&bytes);
    } else if (extras->allocator.alloc == NULL) {
        chunk.memory = malloc(bytes);
    } else {
        chunk.memory = extras->allocator.alloc(extras->allocator.data, bytes);
        if (chunk.memory != NULL) {
            sanitizer_allow(chunk.memory, bytes);
        }
    }
    if (chunk.memory == NULL) {
        ngxpool_refund(extras, chunk.bytes);
    }
    return chunk;
}

void ngxpool_chunk_put_metered(extras_t *extras, void *memory, size_t bytes)
{
    ngxpool_refund(extras, bytes);
    if (uses_cache(extras)) {
        cache_put(memory, bytes);
    } else if (extras->allocator.alloc == NULL) {
        free(memory);
    } else {
        /* The allocator may write to what it gets back, red zones and all. */
        sanitizer_allow(memory, bytes);
        extras->allocator.release(extras->allocator.data, memory, bytes);
    }
}

chunk_t ngxpool_chunk_resize(extras_t *extras, chunk_t old, size_t bytes)
{
    chunk_t chunk = {NULL, cache_round(bytes)};
    size_t growth = larger(chunk.bytes, old.bytes) - old.bytes;

    if (!sanitizer_tolerates(chunk.bytes) || (extras != NULL && !ngxpool_charge(extras, growth))) {
        return chunk;
    }
    chunk.memory = realloc(old.memory, chunk.bytes);
    if (extras != NULL) {
        ngxpool_refund(extras, chunk.memory == NULL ? growth : old.bytes + growth - chunk.bytes);
    }
    return chunk;
}
