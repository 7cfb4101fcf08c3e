/* No allocator at all: the cost of the loops themselves. Every request gets the same bytes. */

typedef void pool_t;
typedef void array_t;
typedef void list_t;

static _Alignas(16) char everything[32768];

static inline void *anything(const void *from, size_t size)
{
    __asm__ volatile("" : : "r"(from), "r"(size));
    return everything;
}

#define peer_start(threads) (void)(threads)
#define pool_create(size) anything(NULL, size)
#define pool_destroy(pool) (void)anything(pool, 0)
#define pool_reset pool_destroy
#define pool_alloc anything
#define pool_calloc anything
#define pool_free(pool, p) (void)anything(pool, (size_t)(p))
#define array_create(pool, count, size) anything(pool, size)
#define array_push(array) anything(array, 0)
#define list_create array_create
#define list_push array_push

#include "stand_ins.h"
