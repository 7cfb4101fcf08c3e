/* The cache's slow paths: its birth and death, its bounds, the shelf, and eviction. */
#include "cache.h"

#include <pthread.h>

/* Eight classes from number `n` on, of which the first serves round sizes above `from`. */
#define DOUBLING(CLASS, n, from, step)                                                        \
    CLASS(n, from, step), CLASS((n) + 1, (from) + (step), step),                              \
        CLASS((n) + 2, (from) + 2 * (step), step), CLASS((n) + 3, (from) + 3 * (step), step), \
        CLASS((n) + 4, (from) + 4 * (step), step), CLASS((n) + 5, (from) + 5 * (step), step), \
        CLASS((n) + 6, (from) + 6 * (step), step), CLASS((n) + 7, (from) + 7 * (step), step)
#define NTH(CLASS, n) DOUBLING(CLASS, 8 * (n), 64 << (n), 8 << (n))
#define LISTED_CLASSES(CLASS)                                                              \
    DOUBLING(CLASS, 0, 0, 16), NTH(CLASS, 1), NTH(CLASS, 2), NTH(CLASS, 3), NTH(CLASS, 4), \
        NTH(CLASS, 5), NTH(CLASS, 6), NTH(CLASS, 7), NTH(CLASS, 8)
#define BYTES(n, from, step) ((from) + (step) + CLASS_HEADROOM)
#define NUMBERS(n, from, step) [BYTES(n, from, 16) / 16 ... BYTES(n, from, step) / 16] = (n)

__extension__ const classes_t ngxpool_classes = {
    {LISTED_CLASSES(BYTES), NTH(BYTES, 9), NTH(BYTES, 10), NTH(BYTES, 11), NTH(BYTES, 12),
     NTH(BYTES, 13)},
    {LISTED_CLASSES(NUMBERS)},
};

enum {
    BATCH = 16,              /* The most chunks that go to the shelf at once. */
    SHELF_SHARE = 8,         /* The shelf holds up to this fraction of either bound. */
    THREAD_SHARE = 4,        /* A thread leases up to this fraction of what the others leave. */
    FIRST_LEASE = 256 << 10, /* Enough that renewals are rare. */
    THREADS_PER_PROCESS = 8  /* The least ratio of the two bounds, until the second is set. */
};

/* Stand-ins that send every call to the slow path. A closed thread never gets a cache again. */
static cache_t no_cache;
static cache_t closed_cache;

/*
 * These two differ only under a sanitizer that this code is not compiled for. Then the slow paths
 * do all the work, and tell it of each chunk.
 */
static _Thread_local cache_t *own_cache CACHE_TLS_MODEL = &no_cache;
_Thread_local cache_t *ngxpool_cache CACHE_TLS_MODEL = &no_cache;

/*
 * Chunks are added to a class in batches, and taken all together. Neither step reads a chunk that
 * it does not own, so there is no ABA problem, and no lock for fork to leave held.
 */
static _Atomic(cached_chunk_t *) shelf[CLASS_COUNT];
static atomic_size_t shelf_bytes;

static atomic_size_t all_leases;

static pthread_once_t exit_key_once = PTHREAD_ONCE_INIT;
static pthread_key_t exit_key;
static atomic_bool exit_key_valid;

/* ---- Bounds ---- */

static size_t process_limit(void)
{
    size_t limit = ngxpool_settings.process_cache_limit;

    if (limit != LIMIT_UNSET) {
        return limit;
    }
    return larger(NGXPOOL_DEFAULT_PROCESS_CACHE_LIMIT,
                  saturating_mul(ngxpool_settings.cache_limit, THREADS_PER_PROCESS));
}

static size_t shelf_limit(void)
{
    return smaller(ngxpool_settings.cache_limit, process_limit()) / SHELF_SHARE;
}

static size_t without_shelf(size_t limit)
{
    return limit - limit / SHELF_SHARE;
}

/* The most that a thread may lease. As threads renew, their shares even out. */
static size_t lease_limit(size_t leased_to_others)
{
    size_t total = without_shelf(process_limit());

    return smaller(without_shelf(ngxpool_settings.cache_limit),
                   (total - smaller(leased_to_others, total)) / THREAD_SHARE);
}

static size_t held_by(const cache_t *cache)
{
    return cache->lease - cache->room - cache->taken;
}

/* Leases twice what the cache needs with `bytes` more, if it may. Returns whether those fit. */
static bool renew_lease(cache_t *cache, size_t bytes)
{
    size_t held = held_by(cache);
    size_t wanted = larger(larger(cache->lease, FIRST_LEASE), saturating_mul(held + bytes, 2));
    size_t all = all_leases;
    size_t lease;

    do {
        lease = larger(held, smaller(wanted, lease_limit(all - cache->lease)));
    } while (lease != cache->lease &&
             !atomic_compare_exchange_weak(&all_leases, &all, all - cache->lease + lease));
    cache->lease = lease;
    cache->room = lease - held;
    cache->taken = 0;
    return bytes <= cache->room;
}

/* ---- Birth and death ---- */

static bool has_cache(void)
{
    return own_cache->lease != 0;
}

static void close_cache(void *unused)
{
    (void)unused;
    ngxpool_cache_trim();
    own_cache = &closed_cache;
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

/* Gives this thread a cache with room for `bytes`, provided that its exit will release it. */
static void open_cache(size_t bytes)
{
    cache_t *cache;

    if (lease_limit(all_leases) < sizeof(*cache) + bytes) {
        return;
    }
    (void)pthread_once(&exit_key_once, create_exit_key);
    if (!exit_key_valid || pthread_setspecific(exit_key, &no_cache) != 0) {
        return;
    }
    cache = calloc(1, sizeof(*cache));
    if (cache == NULL) {
        return;
    }
    if (!renew_lease(cache, sizeof(*cache))) {
        all_leases -= cache->lease;
        free(cache);
        return;
    }
    cache->room -= sizeof(*cache);
    own_cache = cache;
    ngxpool_cache = SANITIZER_BUILD || !sanitizer_present() ? cache : &no_cache;
}

/* ---- Bins ---- */

/* The link stays readable, or leak checkers would lose the rest of the bin. */
void ngxpool_cache_hide(void *chunk, size_t bytes)
{
    sanitizer_forbid(chunk, offsetof(cached_chunk_t, next));
    sanitizer_forbid((cached_chunk_t *)chunk + 1, bytes - sizeof(cached_chunk_t));
}

static cached_chunk_t *checked_next(const cached_chunk_t *chunk)
{
    if (!link_intact(chunk)) {
        ngxpool_misuse("released memory was overwritten", chunk);
    }
    return chunk->next;
}

static chunk_t take(size_t number)
{
    chunk_t chunk;

    (void)checked_next(own_cache->bins[number]);
    chunk = bin_pop(own_cache, number);
    if (own_cache != ngxpool_cache) {
        sanitizer_allow(chunk.memory, chunk.bytes);
    }
    return chunk;
}

/* Puts a chunk in this thread's cache, if there is or can be one with room for it. */
static bool keep(void *chunk, size_t bytes)
{
    if (own_cache == &no_cache) {
        open_cache(bytes);
    }
    if (bytes > own_cache->room && !(has_cache() && renew_lease(own_cache, bytes))) {
        return false;
    }
    bin_push(own_cache, class_of(bytes), chunk, bytes);
    if (own_cache != ngxpool_cache) {
        ngxpool_cache_hide(chunk, bytes);
    }
    return true;
}

/* ---- The shelf ---- */

/* Moves a batch from one of the cache's bins to the shelf, as far as the shelf has room. */
static void shelve(cache_t *cache, size_t number)
{
    size_t bytes = ngxpool_classes.bytes[number];
    cached_chunk_t *first = cache->bins[number];
    cached_chunk_t *last = NULL;
    cached_chunk_t *rest = first;
    size_t shelved = shelf_bytes;
    size_t most = smaller(shelved + BATCH * bytes, shelf_limit());
    size_t total = shelved;
    cached_chunk_t *top;

    for (; rest != NULL && total + bytes <= most; rest = checked_next(rest)) {
        last = rest;
        total += bytes;
    }
    if (last == NULL || !atomic_compare_exchange_strong(&shelf_bytes, &shelved, total)) {
        return;
    }
    cache->bins[number] = rest;
    cache->taken += total - shelved;
    sanitizer_hand_over(&shelf[number]);
    top = atomic_load_explicit(&shelf[number], memory_order_relaxed);
    do {
        link_chunk(last, top);
    } while (!atomic_compare_exchange_weak_explicit(&shelf[number], &top, first,
                                                    memory_order_release, memory_order_relaxed));
}

/* Empties a class of the shelf. If `wanted`, this thread's cache keeps what it has room for. */
static void unshelve(size_t number, bool wanted)
{
    size_t bytes = ngxpool_classes.bytes[number];
    size_t total = 0;
    cached_chunk_t *chunk;

    /* Threads that find nothing must not take the line from each other by writing to it. */
    if (atomic_load_explicit(&shelf[number], memory_order_relaxed) == NULL) {
        return;
    }
    chunk = atomic_exchange_explicit(&shelf[number], NULL, memory_order_acquire);
    sanitizer_take_over(&shelf[number]);
    for (cached_chunk_t *next; chunk != NULL; chunk = next) {
        next = checked_next(chunk);
        total += bytes;
        if (!wanted || !keep(chunk, bytes)) {
            free(chunk);
        }
    }
    shelf_bytes -= total;
}

/*
 * Frees one chunk of another class, so that sizes which are no longer asked for cannot keep the
 * cache or the shelf full for ever. A cache above a lowered limit spares no class.
 */
static void make_way(cache_t *cache, size_t wanted_class)
{
    bool spared = cache->hand == wanted_class && cache->room != 0;

    if (cache->bins[cache->hand] != NULL && !spared) {
        free(take(cache->hand).memory);
    } else {
        unshelve(cache->hand, false);
        cache->hand = (cache->hand + 1) % CLASS_COUNT;
    }
}

/* ---- What other files call ---- */

chunk_t ngxpool_cache_get(size_t bytes)
{
    if (bytes <= LARGEST_CLASS) {
        size_t number = class_of(bytes);

        if (own_cache->bins[number] == NULL) {
            unshelve(number, true);
        }
        if (own_cache->bins[number] != NULL) {
            return take(number);
        }
        bytes = ngxpool_classes.bytes[number];
    }
    return (chunk_t){ngxpool_heap_resize(NULL, bytes), bytes};
}

void ngxpool_cache_put(void *memory, size_t bytes)
{
    if (bytes <= LARGEST_CLASS && keep(memory, bytes)) {
        return;
    }
    if (bytes <= LARGEST_CLASS && has_cache()) {
        make_way(own_cache, class_of(bytes));
        shelve(own_cache, class_of(bytes));
        if (own_cache->taken != 0 && keep(memory, bytes)) {
            return;
        }
    }
    free(memory);
}

bool ngxpool_cache_give_way(void)
{
    bool holds = ngxpool_cache_size() != 0;

    if (holds) {
        ngxpool_cache_trim();
    }
    return holds;
}

static void *heap_resize_once(void *memory, size_t bytes)
{
    if (!sanitizer_tolerates(bytes)) {
        return NULL;
    }
    return memory == NULL ? malloc(bytes) : realloc(memory, bytes);
}

void *ngxpool_heap_resize(void *memory, size_t bytes)
{
    void *result = heap_resize_once(memory, bytes);

    return result == NULL && ngxpool_cache_give_way() ? heap_resize_once(memory, bytes) : result;
}

void ngxpool_cache_trim(void)
{
    cache_t *cache = own_cache;

    for (size_t number = 0; number < CLASS_COUNT; number++) {
        unshelve(number, false);
        while (cache->bins[number] != NULL) {
            free(take(number).memory);
        }
    }
    if (has_cache()) {
        own_cache = ngxpool_cache = &no_cache;
        all_leases -= cache->lease;
        free(cache);
    }
}

void ngxpool_cache_set_limit(size_t bytes)
{
    ngxpool_settings_load();
    ngxpool_settings.cache_limit = bytes;
    ngxpool_cache_trim();
}

void ngxpool_cache_set_process_limit(size_t bytes)
{
    ngxpool_settings_load();
    ngxpool_settings.process_cache_limit = smaller(bytes, LIMIT_UNSET - 1);
    ngxpool_cache_trim();
}

size_t ngxpool_cache_size(void)
{
    return held_by(own_cache) + shelf_bytes;
}
