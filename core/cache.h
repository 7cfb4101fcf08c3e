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
    LARGEST_LISTED = (1 << 15) + CLASS_HEADROOM,
    LARGEST_CLASS = (1 << 20) + CLASS_HEADROOM
};

typedef struct {
    uint32_t bytes[CLASS_COUNT];
    unsigned char numbers[LARGEST_LISTED / 16 + 1]; /* By the size over 16. */
} classes_t;

extern NGXPOOL_HIDDEN const classes_t ngxpool_classes;

static inline size_t listed_class(size_t bytes)
{
    return ngxpool_classes.numbers[(bytes + 7) / 16];
}

/* A round size 256 times as great lies eight doublings further on. */
static inline size_t unlisted_class(size_t bytes)
{
    return listed_class((bytes - CLASS_HEADROOM - 1) / 256 + CLASS_HEADROOM + 1) + (size_t)8 * 8;
}

/* The smallest class that holds `bytes`, which is at most LARGEST_CLASS. */
static inline size_t class_of(size_t bytes)
{
    return bytes <= LARGEST_LISTED ? listed_class(bytes) : unlisted_class(bytes);
}

/* The size of the chunk that a request for `bytes` gets. */
static inline size_t cache_round(size_t bytes)
{
    return bytes <= LARGEST_CLASS ? ngxpool_classes.bytes[class_of(bytes)] : bytes;
}

typedef struct {
    void *memory; /* NULL if the request failed. Nothing is logged. */
    size_t bytes;
} chunk_t;

/*
 * Nothing in a cached chunk is trusted but `next`, and that only with its seal. So a write over
 * released memory is either harmless or found before the link is followed.
 */
typedef struct cached_chunk {
    u_char *cursor[2]; /* Left alone: those of a destroyed pool keep the inline paths shut. */
    struct cached_chunk *next;
    uintptr_t seal;
} cached_chunk_t;

static inline void link_chunk(cached_chunk_t *chunk, cached_chunk_t *next)
{
    chunk->next = next;
    chunk->seal = (uintptr_t)next ^ ngxpool_settings.secret;
}

static inline bool link_intact(const cached_chunk_t *chunk)
{
    return NGXPOOL_LIKELY((chunk->seal ^ (uintptr_t)chunk->next) == ngxpool_settings.secret);
}

/*
 * A cache holds `lease - room - taken` bytes, itself included. What is taken out is not room again
 * until the slow path says so, which makes a thread look at the limits every so often.
 */
typedef struct {
    size_t room;
    size_t taken;
    size_t lease; /* This thread's part of the bound for the process. */
    size_t hand;  /* The class that gives way next when the cache is full. */
    cached_chunk_t *bins[CLASS_COUNT];
} cache_t;

/* glibc keeps room for a few such variables in libraries loaded later. musl does not. */
#ifdef __GLIBC__
#define CACHE_TLS_MODEL __attribute__((tls_model("initial-exec")))
#else
#define CACHE_TLS_MODEL
#endif

/* What the fast paths use: the thread's cache, or a stand-in with neither chunks nor room. */
extern NGXPOOL_HIDDEN _Thread_local cache_t *ngxpool_cache CACHE_TLS_MODEL;

/* Tells a sanitizer that a chunk is cached. */
void ngxpool_cache_hide(void *chunk, size_t bytes);

/* Takes the first chunk of a bin. Its link must be intact. */
static inline chunk_t bin_pop(cache_t *cache, size_t number)
{
    cached_chunk_t *first = cache->bins[number];
    chunk_t chunk = {first, ngxpool_classes.bytes[number]};

    cache->bins[number] = first->next;
    cache->taken += chunk.bytes;
    if (SANITIZER_BUILD) {
        sanitizer_allow(chunk.memory, chunk.bytes);
    }
    return chunk;
}

/* The cache must have room. */
static inline void bin_push(cache_t *cache, size_t number, void *memory, size_t bytes)
{
    cached_chunk_t **bin = &cache->bins[number];

    cache->room -= bytes;
    link_chunk(memory, *bin);
    *bin = memory;
    if (SANITIZER_BUILD) {
        ngxpool_cache_hide(memory, bytes);
    }
}

/*
 * The next two do what is easy, or answer false. They make no call, so a function that tries them
 * first and leaves all else to a slower twin has no registers to save.
 */

/* Gets a chunk of at least `size` bytes behind a short header. */
static inline bool cache_try_get(size_t size, size_t header, chunk_t *chunk)
{
    cache_t *cache = ngxpool_cache;
    size_t number;

    if (NGXPOOL_LIKELY(size <= LARGEST_LISTED - header)) {
        number = listed_class(header + size);
    } else if (size <= LARGEST_CLASS - header) {
        number = unlisted_class(header + size);
    } else {
        return false;
    }
    if (!NGXPOOL_LIKELY(cache->bins[number] != NULL) || !link_intact(cache->bins[number])) {
        return false;
    }
    *chunk = bin_pop(cache, number);
    return true;
}

static inline bool cache_try_put(cache_t *cache, void *memory, size_t bytes)
{
    size_t number;

    if (!NGXPOOL_LIKELY(bytes <= cache->room)) {
        return false;
    }
    if (NGXPOOL_LIKELY(bytes <= LARGEST_LISTED)) {
        number = ngxpool_classes.numbers[bytes / 16]; /* A class's own size needs no rounding. */
    } else if (bytes <= LARGEST_CLASS) {
        number = unlisted_class(bytes);
    } else {
        return false;
    }
    bin_push(cache, number, memory, bytes);
    return true;
}

/* A chunk of cache_round(bytes), from the cache or the heap. */
chunk_t ngxpool_cache_get(size_t bytes);

/* Takes such a chunk back; `bytes` is its full size. */
void ngxpool_cache_put(void *memory, size_t bytes);

/* For when the heap has refused: trims the cache, and returns whether that freed anything. */
bool ngxpool_cache_give_way(void);

/* As realloc, but the cache gives way before it fails. `bytes` is not 0. */
void *ngxpool_heap_resize(void *memory, size_t bytes);

#endif /* NGXPOOL_CACHE_H */
