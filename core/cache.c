/* The cache's slow paths: its birth and death, the shelf, eviction, and telling a sanitizer. */
#include "cache.h"

#include <pthread.h>

__extension__ const unsigned char ngxpool_class_shifts[4096] = {
    [0] = 4,
    [1] = 5,
    [2 ... 3] = 6,
    [4 ... 7] = 7,
    [8 ... 15] = 8,
    [16 ... 31] = 9,
    [32 ... 63] = 10,
    [64 ... 127] = 11,
    [128 ... 255] = 12,
    [256 ... 511] = 13,
    [512 ... 1023] = 14,
    [1024 ... 2047] = 15,
    [2048 ... 4095] = 16,
};

/* Stand-ins that send every call to the slow path. A closed thread never gets a cache again. */
static cache_t no_cache;
static cache_t closed_cache;

_Thread_local cache_t *ngxpool_cache CACHE_TLS_MODEL = &no_cache;

enum {
    BATCH = 16 /* The most chunks that go to the shelf at once. */
};

/*
 * Chunks are added to a class in batches, and taken all together. Neither step reads a chunk that
 * it does not own, so there is no ABA problem, and no lock for fork to leave held.
 */
static _Atomic(cached_chunk_t *) shelf[CLASS_COUNT];
static atomic_size_t shelf_bytes;

static pthread_once_t exit_key_once = PTHREAD_ONCE_INIT;
static pthread_key_t exit_key;
static atomic_bool exit_key_valid;

static bool has_cache(void)
{
    return ngxpool_cache->bytes != 0;
}

static size_class_t class_numbered(size_t number)
{
    size_t doublings = larger(number / 8, 1) - 1;

    return (size_class_t){number,
                          ((number - doublings * 8 + 1) << (doublings + 4)) + CLASS_HEADROOM};
}

static void close_cache(void *unused)
{
    (void)unused;
    ngxpool_cache_trim();
    ngxpool_cache = &closed_cache;
}

static void create_exit_key(void)
{
    exit_key_valid = pthread_key_create(&exit_key, close_cache) == 0;
}

/*
 * At exit or dlclose. No thread may be left with a destructor in code that is gone. Other threads'
 * caches are not touched, since at exit they may be in use.
 */
__attribute__((destructor)) static void unload_cache(void)
{
    close_cache(NULL);
    if (atomic_exchange(&exit_key_valid, false)) {
        (void)pthread_key_delete(exit_key);
    }
}

/* Gives this thread a cache, provided that its exit can be made to release it. */
static void open_cache(void)
{
    (void)pthread_once(&exit_key_once, create_exit_key);
    if (exit_key_valid && pthread_setspecific(exit_key, &no_cache) == 0) {
        cache_t *cache = calloc(1, sizeof(*cache));

        if (cache != NULL) {
            cache->bytes = sizeof(*cache);
            cache->watched = sanitizer_present();
            ngxpool_cache = cache;
        }
    }
}

/* Puts a chunk in this thread's cache, if there is or can be one with room for it. */
static bool keep(void *chunk, size_t bytes)
{
    if (ngxpool_cache == &no_cache && has_room(&no_cache, sizeof(cache_t) + bytes)) {
        open_cache();
    }
    if (!has_cache() || !has_room(ngxpool_cache, bytes)) {
        return false;
    }
    bin_push(ngxpool_cache, chunk, bytes);
    return true;
}

/* Moves a batch from one of the cache's bins to the shelf, as far as the shelf has room. */
static void shelve(cache_t *cache, size_class_t class)
{
    cached_chunk_t *first = cache->bins[class.number];
    cached_chunk_t *last = NULL;
    size_t shelved = shelf_bytes;
    size_t most = smaller(shelved + BATCH * class.bytes, cache_limit() / SHELF_SHARE);
    size_t total = shelved;

    for (cached_chunk_t *next = first; next != NULL && total + class.bytes <= most;
         next = next->next) {
        last = next;
        total += class.bytes;
    }
    if (last != NULL && atomic_compare_exchange_strong(&shelf_bytes, &shelved, total)) {
        cache->bins[class.number] = last->next;
        cache->bytes -= total - shelved;
        last->next = shelf[class.number];
        while (!atomic_compare_exchange_weak(&shelf[class.number], &last->next, first)) {
        }
    }
}

/* Empties a class of the shelf. If `wanted`, this thread's cache keeps what it has room for. */
static void unshelve(size_class_t class, bool wanted)
{
    size_t bytes = 0;

    /* Threads that find nothing must not take the line from each other by writing to it. */
    if (shelf[class.number] == NULL) {
        return;
    }
    for (cached_chunk_t *chunk = atomic_exchange(&shelf[class.number], NULL), *next; chunk != NULL;
         chunk = next) {
        next = chunk->next;
        bytes += class.bytes;
        if (!wanted || !keep(chunk, class.bytes)) {
            free(chunk);
        }
    }
    shelf_bytes -= bytes;
}

/*
 * Frees one chunk of another class, so that sizes which are no longer asked for cannot keep the
 * cache or the shelf full for ever. A cache above a lowered limit spares no class.
 */
static void make_way(cache_t *cache, size_t wanted_class)
{
    bool spared = cache->hand == wanted_class && has_room(cache, 0);

    if (cache->bins[cache->hand] != NULL && !spared) {
        free(bin_pop(cache, class_numbered(cache->hand)));
    } else {
        unshelve(class_numbered(cache->hand), false);
        cache->hand = (cache->hand + 1) % CLASS_COUNT;
    }
}

/* The link stays readable, or leak checkers would lose the rest of the bin. */
void ngxpool_cache_hide(void *chunk, size_t bytes)
{
    sanitizer_forbid((cached_chunk_t *)chunk + 1, bytes - sizeof(cached_chunk_t));
}

void ngxpool_cache_reveal(void *chunk, size_t bytes)
{
    sanitizer_allow(chunk, bytes);
}

void *ngxpool_cache_get_slow(size_t bytes)
{
    if (bytes <= LARGEST_CLASS) {
        size_class_t class = size_class(bytes);

        unshelve(class, true);
        if (ngxpool_cache->bins[class.number] != NULL) {
            return bin_pop(ngxpool_cache, class);
        }
    }
    return sanitizer_tolerates(bytes) ? malloc(bytes) : NULL;
}

void ngxpool_cache_put_slow(void *chunk, size_t bytes)
{
    if (bytes <= LARGEST_CLASS && has_cache() && !has_room(ngxpool_cache, bytes)) {
        make_way(ngxpool_cache, size_class(bytes).number);
        shelve(ngxpool_cache, size_class(bytes));
    }
    if (bytes > LARGEST_CLASS || !keep(chunk, bytes)) {
        free(chunk);
    }
}

void ngxpool_cache_trim(void)
{
    cache_t *cache = ngxpool_cache;

    for (size_t number = 0; number < CLASS_COUNT; number++) {
        unshelve(class_numbered(number), false);
        while (cache->bins[number] != NULL) {
            free(bin_pop(cache, class_numbered(number)));
        }
    }
    if (has_cache()) {
        ngxpool_cache = &no_cache;
        free(cache);
    }
}

void ngxpool_cache_set_limit(size_t bytes)
{
    ngxpool_settings_load();
    ngxpool_settings.cache_limit = bytes;
    ngxpool_cache_trim();
}

size_t ngxpool_cache_size(void)
{
    return ngxpool_cache->bytes + shelf_bytes;
}
