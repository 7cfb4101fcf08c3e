/*
 * Each thread keeps the chunks that it released, by size class, because a server's next request
 * wants the sizes that the last one gave up, and malloc and free are most of a pool's cost.
 *
 * A chunk is plain malloc memory that belongs to no thread, so any thread may release it and no
 * path takes a lock. What a full cache cannot keep goes to a small shelf that all threads share,
 * which is how a thread that only releases feeds one that only allocates.
 */
#ifndef NGXPOOL_CACHE_H
#define NGXPOOL_CACHE_H

#include "sanitizer.h"
#include "settings.h"

/*
 * A class is a round size plus CLASS_HEADROOM, so that a power of two with our header in front
 * fills its class. Round sizes step by 16 up to 256, then eight times per doubling, up to 1 MiB.
 * The headroom is 8 modulo 16, which is what glibc's malloc serves without waste.
 */
enum {
    CLASS_HEADROOM = 72,
    CLASS_COUNT = 112,
    LARGEST_CLASS = (1 << 20) + CLASS_HEADROOM
};

enum {
    SHELF_SHARE = 8 /* The shelf holds up to this fraction of the limit. */
};

typedef struct {
    size_t number;
    size_t bytes;
} size_class_t;

typedef struct cached_chunk {
    struct cached_chunk *next;
} cached_chunk_t;

typedef struct {
    size_t bytes; /* Of the chunks, and of this struct. */
    bool watched; /* By a sanitizer, which must then hear of each chunk. */
    size_t hand;  /* The class that gives way next when the cache is full. */
    cached_chunk_t *bins[CLASS_COUNT];
} cache_t;

/* glibc keeps room for a few such variables in libraries loaded later. musl does not. */
#ifdef __GLIBC__
#define CACHE_TLS_MODEL __attribute__((tls_model("initial-exec")))
#else
#define CACHE_TLS_MODEL
#endif

/* Never NULL: a thread without a cache points to a stand-in whose `bytes` is 0. */
extern _Thread_local cache_t *ngxpool_cache CACHE_TLS_MODEL __attribute__((visibility("hidden")));

/* By round size over 256, the log2 of the step between classes. x86's bit scan can be slow. */
extern __attribute__((visibility("hidden"))) const unsigned char ngxpool_class_shifts[4096];

/* The smallest class that holds `bytes`, which is above CLASS_HEADROOM, up to LARGEST_CLASS. */
static inline size_class_t class_of(size_t bytes)
{
    size_t top = bytes - (CLASS_HEADROOM + 1);
    size_t shift = ngxpool_class_shifts[top / 256];
    size_t steps = top >> shift;

    return (size_class_t){steps + (shift - 4) * 8, ((steps + 1) << shift) + CLASS_HEADROOM};
}

/* The same for a request, which may be shorter than any chunk. */
static inline size_class_t size_class(size_t bytes)
{
    return class_of(larger(bytes, CLASS_HEADROOM + 1));
}

/* The size of the chunk that a request for `bytes` gets. */
static inline size_t cache_round(size_t bytes)
{
    return bytes <= LARGEST_CLASS ? size_class(bytes).bytes : bytes;
}

/* The shelf's share is kept free, so that even a lone thread holds no more than the limit. */
static inline bool has_room(const cache_t *cache, size_t bytes)
{
    size_t limit = cache_limit();

    return cache->bytes + bytes <= limit - limit / SHELF_SHARE;
}

/* For a cache that a sanitizer watches. */
NGXPOOL_COLD void ngxpool_cache_hide(void *chunk, size_t bytes);
NGXPOOL_COLD void ngxpool_cache_reveal(void *chunk, size_t bytes);

void *ngxpool_cache_get_slow(size_t bytes);
void ngxpool_cache_put_slow(void *chunk, size_t bytes);

static inline void *bin_pop(cache_t *cache, size_class_t class)
{
    cached_chunk_t *chunk = cache->bins[class.number];

    cache->bins[class.number] = chunk->next;
    cache->bytes -= class.bytes;
    if (cache->watched) {
        ngxpool_cache_reveal(chunk, class.bytes);
    }
    return chunk;
}

static inline void bin_push(cache_t *cache, void *memory, size_t bytes)
{
    cached_chunk_t **bin = &cache->bins[class_of(bytes).number];
    cached_chunk_t *chunk = memory;

    chunk->next = *bin;
    *bin = chunk;
    cache->bytes += bytes;
    if (cache->watched) {
        ngxpool_cache_hide(chunk, bytes);
    }
}

/*
 * As cache_get, but NULL unless the chunk lies ready. It makes no call, so a function that tries it
 * first and leaves all else to a slower twin has no registers to save. A sanitizer
 * build accepts the call, so that the fuzzer runs those functions too.
 */
static inline void *cache_take(size_t *bytes)
{
    if (NGXPOOL_LIKELY(*bytes <= LARGEST_CLASS)) {
        cache_t *cache = ngxpool_cache;
        size_class_t class = size_class(*bytes);

        *bytes = class.bytes;
        if (NGXPOOL_LIKELY(cache->bins[class.number] != NULL &&
                           (SANITIZER_BUILD || !cache->watched))) {
            return bin_pop(cache, class);
        }
    }
    return NULL;
}

/* A chunk of at least `*bytes`, which is set to its size; or NULL. */
static inline void *cache_get(size_t *bytes)
{
    void *chunk = cache_take(bytes);

    return NGXPOOL_LIKELY(chunk != NULL) ? chunk : ngxpool_cache_get_slow(*bytes);
}

/* Takes a chunk from cache_get, with the size that it set. */
static inline void cache_put(void *chunk, size_t bytes)
{
    cache_t *cache = ngxpool_cache;

    if (NGXPOOL_LIKELY(bytes <= LARGEST_CLASS && cache->bytes != 0 && has_room(cache, bytes))) {
        bin_push(cache, chunk, bytes);
    } else {
        ngxpool_cache_put_slow(chunk, bytes);
    }
}

#endif /* NGXPOOL_CACHE_H */
