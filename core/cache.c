/* The cache's slow paths: its birth and death, eviction, and telling a sanitizer about it. */
#include "cache.h"
#include "sanitizer.h"

#include <pthread.h>

/* Stand-ins that send every call to the slow path. A closed thread never gets a cache again. */
static cache_t no_cache;
static cache_t closed_cache;

_Thread_local cache_t *ngxpool_cache CACHE_TLS_MODEL = &no_cache;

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

/*
 * Frees one chunk of another class, so that sizes which are no longer asked for cannot keep the
 * cache full for ever. A cache above a lowered limit spares no class.
 */
static void make_way(cache_t *cache, size_t wanted_class)
{
    bool spared = cache->hand == wanted_class && cache->bytes <= cache_limit();

    if (cache->bins[cache->hand] != NULL && !spared) {
        free(bin_pop(cache, class_numbered(cache->hand)));
    } else {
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
    return sanitizer_tolerates(bytes) ? malloc(bytes) : NULL;
}

void ngxpool_cache_put_slow(void *chunk, size_t bytes)
{
    size_t limit = cache_limit();

    if (bytes <= LARGEST_CLASS && ngxpool_cache == &no_cache && sizeof(cache_t) + bytes <= limit) {
        open_cache();
    }
    if (bytes <= LARGEST_CLASS && has_cache()) {
        if (ngxpool_cache->bytes + bytes <= limit) {
            bin_push(ngxpool_cache, chunk, bytes);
            return;
        }
        make_way(ngxpool_cache, size_class(bytes).number);
    }
    free(chunk);
}

void ngxpool_cache_trim(void)
{
    cache_t *cache = ngxpool_cache;

    if (!has_cache()) {
        return;
    }
    for (size_t number = 0; number < CLASS_COUNT; number++) {
        while (cache->bins[number] != NULL) {
            free(bin_pop(cache, class_numbered(number)));
        }
    }
    ngxpool_cache = &no_cache;
    free(cache);
}

void ngxpool_cache_set_limit(size_t bytes)
{
    ngxpool_settings_load();
    ngxpool_settings.cache_limit = bytes;
    ngxpool_cache_trim();
}

size_t ngxpool_cache_size(void)
{
    return ngxpool_cache->bytes;
}
