/* The heap and the pool: a list of objects, a set of the large ones, and a list of children. */
#include "reference/reference.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

size_t ref_pagesize = 4096;

/* Lies right in front of each object, in the same malloc. */
typedef struct {
    ref_ring_t ring;
    void *allocation;
    size_t size;
} header_t;

/* nginx's pool header, and its smallest pool. */
#define POOL_HEADER (10 * sizeof(void *))
#define SMALLEST_POOL (sizeof(void *) == 8 ? (size_t)112 : (size_t)64)

/* A model that ran out of memory would blame the subject. */
static void *granted(void *memory)
{
    if (memory == NULL) {
        abort();
    }
    return memory;
}

static bool possible(size_t size, size_t alignment)
{
    bool power_of_two = __builtin_popcountll(alignment) == 1;

    return power_of_two && alignment < REF_TOO_LARGE && size < REF_TOO_LARGE;
}

static void *aligned(size_t alignment, size_t size)
{
    void *p = NULL;

    return granted(
        posix_memalign(&p, alignment < 16 ? 16 : alignment, size + (size == 0)) == 0 ? p : NULL);
}

void *ref_memalign(size_t alignment, size_t size)
{
    return possible(size, alignment) ? aligned(alignment, size) : NULL;
}

void *ref_alloc(size_t size)
{
    return ref_memalign(1, size);
}

static void ring_start(ref_ring_t *ring)
{
    ring->older = ring->newer = ring;
}

static void ring_join(ref_ring_t *head, ref_ring_t *member)
{
    member->older = head->older;
    member->newer = head;
    head->older->newer = member;
    head->older = member;
}

static void ring_leave(const ref_ring_t *member)
{
    member->older->newer = member->newer;
    member->newer->older = member->older;
}

static int by_address(const void *a, const void *b)
{
    return ((uintptr_t)a > (uintptr_t)b) - ((uintptr_t)a < (uintptr_t)b);
}

static void *new_object(ref_pool_t *pool, size_t size, size_t alignment, bool large)
{
    size_t lead = alignment > sizeof(header_t) ? alignment : sizeof(header_t);
    unsigned char *allocation;
    header_t *header;

    if (!possible(size, alignment)) {
        return NULL;
    }
    allocation = aligned(alignment, lead + size);
    header = (header_t *)(allocation + lead) - 1;
    header->allocation = allocation;
    header->size = size;
    ring_join(&pool->objects, &header->ring);
    if (large) {
        granted(tsearch(header + 1, &pool->large, by_address));
        pool->large_count++;
    }
    return header + 1;
}

static void delete_object(ref_pool_t *pool, void *p)
{
    header_t *header = (header_t *)p - 1;

    if (tdelete(p, &pool->large, by_address) != NULL) {
        pool->large_count--;
    }
    ring_leave(&header->ring);
    free(header->allocation);
}

ref_pool_t *ref_create_pool(size_t size, ref_pool_t *parent)
{
    size_t room = (size < SMALLEST_POOL ? SMALLEST_POOL : size) - POOL_HEADER;
    ref_pool_t *pool;

    if (size >= REF_TOO_LARGE) {
        return NULL;
    }
    pool = granted(calloc(1, sizeof(*pool)));
    pool->threshold = room < ref_pagesize - 1 ? room : ref_pagesize - 1;
    pool->limit = SIZE_MAX;
    ring_start(&pool->siblings);
    ring_start(&pool->children);
    ring_start(&pool->objects);
    if (parent != NULL) {
        ring_join(&parent->children, &pool->siblings);
    }
    return pool;
}

static bool has_children(const ref_pool_t *pool)
{
    return pool->children.older != &pool->children;
}

/* Runs the cleanups and frees the objects of a pool without children. */
static void empty(ref_pool_t *pool)
{
    while (pool->cleanup != NULL) {
        ref_cleanup_t *cleanup = pool->cleanup;

        pool->cleanup = cleanup->next;
        if (cleanup->handler != NULL) {
            cleanup->handler(cleanup->data);
        }
    }
    while (pool->objects.older != &pool->objects) {
        /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): the deleted object has left the ring. */
        delete_object(pool, (header_t *)pool->objects.older + 1);
    }
}

void ref_reset_pool(ref_pool_t *pool)
{
    /*
     * Youngest child first, and each after its own children. To do without recursion, a pool with
     * children hands them to us, as our youngest, oldest first; it is then next in line after them.
     */
    while (has_children(pool)) {
        ref_pool_t *child = (ref_pool_t *)pool->children.older;

        if (!has_children(child)) { /* NOLINT(clang-analyzer-unix.Malloc): as in empty. */
            ref_destroy_pool(child);
            continue;
        }
        while (has_children(child)) {
            ref_ring_t *oldest = child->children.newer;

            ring_leave(oldest);
            ring_join(&pool->children, oldest);
        }
    }
    empty(pool);
}

void ref_leave_parent(ref_pool_t *pool)
{
    ring_leave(&pool->siblings);
    ring_start(&pool->siblings);
}

void ref_destroy_pool(ref_pool_t *pool)
{
    ref_reset_pool(pool);
    ring_leave(&pool->siblings);
    free(pool);
}

void *ref_alloc_aligned(ref_pool_t *pool, size_t size, size_t alignment)
{
    return new_object(pool, size, alignment, size > pool->threshold);
}

void *ref_palloc(ref_pool_t *pool, size_t size)
{
    return ref_alloc_aligned(pool, size, 16);
}

void *ref_pmemalign(ref_pool_t *pool, size_t size, size_t alignment)
{
    return new_object(pool, size, alignment, true);
}

void *ref_storage(ref_pool_t *pool, size_t count, size_t size)
{
    if (size != 0 && count > (REF_TOO_LARGE - 1) / size) {
        return NULL;
    }
    return memset(granted(new_object(pool, count * size, 16, false)), 0, count * size);
}

void *ref_realloc(ref_pool_t *pool, void *p, size_t size)
{
    void *moved = new_object(pool, size, 16, size > pool->threshold || ref_is_large(pool, p));

    if (moved != NULL && p != NULL) {
        size_t old_size = ((header_t *)p - 1)->size;

        memcpy(moved, p, old_size < size ? old_size : size);
        delete_object(pool, p);
    }
    return moved;
}

bool ref_is_large(const ref_pool_t *pool, const void *p)
{
    return tfind(p, &pool->large, by_address) != NULL;
}

bool ref_pfree(ref_pool_t *pool, void *p)
{
    if (!ref_is_large(pool, p)) {
        return false;
    }
    delete_object(pool, p);
    return true;
}

ref_stats_t ref_stats(const ref_pool_t *pool)
{
    ref_stats_t stats = {.large_allocations = pool->large_count};

    for (const ref_cleanup_t *cleanup = pool->cleanup; cleanup != NULL; cleanup = cleanup->next) {
        stats.cleanups++;
    }
    for (const ref_ring_t *at = pool->children.older; at != &pool->children; at = at->older) {
        stats.children++;
    }
    return stats;
}
