/*
 * What the library's files share. Memory comes in three grains: a chunk is one allocation from the
 * cache, the heap or a caller's allocator; a block is a chunk that small objects are cut from; a
 * record describes an object that has a chunk to itself.
 */
#ifndef NGXPOOL_INTERNAL_H
#define NGXPOOL_INTERNAL_H

#include "ngxpool.h"

#include <stdbool.h>

#define NGXPOOL_COLD __attribute__((noinline, cold))
#define NGXPOOL_NOINLINE __attribute__((noinline))
#define NGXPOOL_FLATTEN __attribute__((flatten))

/* ---- Arithmetic. A result that overflows becomes SIZE_MAX, which no allocator grants. ---- */

static inline size_t saturating_add(size_t a, size_t b)
{
    size_t sum;

    return __builtin_add_overflow(a, b, &sum) ? SIZE_MAX : sum;
}

static inline size_t saturating_mul(size_t a, size_t b)
{
    size_t product;

    return __builtin_mul_overflow(a, b, &product) ? SIZE_MAX : product;
}

static inline size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t larger(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* The most padding that `alignment` can need behind an address aligned as chunks are. */
static inline size_t alignment_slack(size_t alignment)
{
    return larger(alignment, NGX_POOL_ALIGNMENT) - NGX_POOL_ALIGNMENT;
}

/* ---- misuse.c ---- */

/* Prints one line on stderr, and aborts. */
NGXPOOL_COLD _Noreturn void ngxpool_misuse(const char *what, const void *where);

/* ---- The hidden parts of a pool ---- */

typedef struct record record_t;
typedef struct record_index record_index_t;
typedef struct extras extras_t;

struct record {
    ngx_pool_large_t link; /* What callers see on pool->large. */
    record_t *newer;       /* The record before this one; for the newest, the oldest. */
    record_t *collision;   /* The next record in the same bucket of the index. */
    size_t size;           /* Of the object. */
    size_t bytes;          /* Of the object's chunk. */
};

/* What few pools need, kept apart so that the others do not pay for it. */
struct extras {
    ngxpool_allocator_t allocator; /* Zeroed for the heap. */
    bool guarded;                  /* The layout with red zones. */
    ngx_pool_large_t *objects;     /* Records of small objects, if guarded. */
    record_index_t *object_index;

    ngx_pool_t *pool;
    extras_t *parent;
    extras_t *youngest_child;
    extras_t *older_sibling;
    extras_t **back; /* The pointer that leads here from the parent or a sibling. */

    size_t held;      /* Bytes of this pool's chunks. */
    extras_t *meter;  /* The nearest pool with a limit: this one, an ancestor or NULL. */
    size_t limit;     /* Valid if meter is this pool. */
    size_t tree_held; /* Likewise. */
};

/* The head of a pool's first block. Every block keeps its chunk's size in d.failed. */
typedef struct {
    ngx_pool_t pool;
    extras_t *extras;
    record_index_t *large_index;
    u_char *spare_last; /* A second stretch of free space, left behind in an earlier block. */
    u_char *spare_end;
    size_t abandoned; /* Free space that is neither of the two. */
    bool reclaims;    /* ngxpool_reclaim_arrays. */
    bool busy;        /* A reset or destroy further up the stack is working on this pool. */
} pool_state_t;

#define POOL_HEADER ngx_align(sizeof(pool_state_t), NGX_POOL_ALIGNMENT)
#define BLOCK_HEADER ngx_align(sizeof(ngx_pool_data_t), NGX_POOL_ALIGNMENT)
#define RECORD_HEADER ngx_align(sizeof(record_t), NGX_POOL_ALIGNMENT)

static inline pool_state_t *state_of(const ngx_pool_t *pool)
{
    return (pool_state_t *)pool;
}

static inline extras_t *extras_of(const ngx_pool_t *pool)
{
    return state_of(pool)->extras;
}

/* Stands for the extras of a destroyed pool, which keeps it off every fast path. */
#define DESTROYED ((extras_t *)UINTPTR_MAX)

static inline void must_be_alive(const ngx_pool_t *pool)
{
    if (extras_of(pool) == DESTROYED) {
        ngxpool_misuse("use of a destroyed pool", pool);
    }
}

static inline bool is_guarded(const ngx_pool_t *pool)
{
    return extras_of(pool) != NULL && extras_of(pool)->guarded;
}

/* Later blocks are typed as pools for callers' sake, but have only this much of one. */
static inline ngx_pool_data_t *block_of(const ngx_pool_t *block)
{
    return (ngx_pool_data_t *)block;
}

/* The end of a block's usable space. */
static inline u_char *block_end(const ngx_pool_t *block)
{
    return (u_char *)block + block_of(block)->failed;
}

/* ---- log.c ---- */

/* Logs a printf-style line, followed by the text of the errno value `error` unless that is 0. */
NGXPOOL_COLD __attribute__((format(printf, 4, 5))) void
ngxpool_log(ngx_log_t *log, ngx_uint_t level, int error, const char *format, ...);

/* ---- refusal.c: these log why a request fails ---- */

/* Returns NULL. */
NGXPOOL_COLD void *ngxpool_no_memory(ngx_log_t *log, size_t size);

/* Whether `alignment` is a power of two. */
bool ngxpool_alignment_valid(ngx_log_t *log, size_t size, size_t alignment);

/* ngx_palloc of `count` times `size` bytes, unless the product overflows. */
void *ngxpool_alloc_elements(ngx_pool_t *pool, size_t count, size_t size);

/* ---- block.c ---- */

/* Makes all blocks free space again. */
static inline void blocks_rewind(ngx_pool_t *pool)
{
    pool_state_t *state = state_of(pool);

    pool->current = pool;
    pool->d.last = (u_char *)pool + POOL_HEADER;
    pool->d.end = block_end(pool);
    state->spare_last = state->spare_end = pool->d.end;
    state->abandoned = 0;
}

/* Resizes an object that ends at the free space, if the new size fits. */
static inline bool resize_in_place(ngx_pool_t *pool, void *p, size_t old_size, size_t size)
{
    if ((uintptr_t)p + old_size != (uintptr_t)pool->d.last ||
        size > (size_t)(pool->d.end - (u_char *)p)) {
        return false;
    }
    pool->d.last = (u_char *)p + size;
    return true;
}

/* ---- large.c ---- */

/* A large allocation, or NULL with nothing logged. */
void *ngxpool_large_alloc(ngx_pool_t *pool, size_t size, size_t alignment);

/* The record of the live large allocation that starts at `p`, or NULL. */
record_t *ngxpool_large_find(ngx_pool_t *pool, const void *p);

/* Resizes a large allocation, keeping its contents. Returns it, or NULL with nothing logged. */
void *ngxpool_large_resize(ngx_pool_t *pool, record_t *record, size_t size);

void ngxpool_large_free(ngx_pool_t *pool, record_t *record);

/* ---- guard.c: the layout with red zones ---- */

/* Forbids the pool's block, which leaves it no free space. The block is there so that both layouts
 * refuse the same sizes. */
void ngxpool_guard_pool(ngx_pool_t *pool);

/* An object between red zones, in a record that is on no list yet; or NULL. */
record_t *ngxpool_guard_new(extras_t *extras, size_t size, size_t alignment);
void ngxpool_guard_delete(extras_t *extras, record_t *record);

/* The bytes that a guarded record holds, its own included. */
size_t ngxpool_guard_held(const record_t *record);

/* A small object, or NULL with nothing logged. */
void *ngxpool_guard_alloc(extras_t *extras, size_t size, size_t alignment);

/* Frees the small object that has exactly this address and size, if there is one. */
void ngxpool_guard_free(extras_t *extras, void *p, size_t size);
void ngxpool_guard_free_all(extras_t *extras);

/* ---- resize.c ---- */

/* Takes back `size` bytes at `p` where it can. `p` need not be the pool's. */
void ngxpool_give_back(ngx_pool_t *pool, void *p, size_t size);

/* As ngxpool_give_back, but a large allocation stays live, as callers may yet ngx_pfree it. */
void ngxpool_retire(ngx_pool_t *pool, void *p, size_t size);

/* ---- tree.c ---- */

/* Fresh extras for a pool that does not exist yet, or NULL. `parent` may be NULL. */
extras_t *ngxpool_extras_new(const ngxpool_allocator_t *allocator, bool guarded, extras_t *parent);
void ngxpool_extras_delete(extras_t *extras);

/* The pool's extras, made now if it has none; or NULL with nothing logged. */
extras_t *ngxpool_extras_ensure(ngx_pool_t *pool);

/* Makes `extras` the root of its own tree. */
void ngxpool_tree_detach(extras_t *extras);

/* The sum of `held` over a pool and its descendants. */
size_t ngxpool_tree_held(extras_t *root);

/* Counts `bytes` against every limit above the pool, unless one of them forbids it. */
bool ngxpool_charge(extras_t *extras, size_t bytes);
void ngxpool_refund(extras_t *extras, size_t bytes);

/* ---- stats.c ---- */

/* The bytes of all the pool's chunks, counted by walking them. */
size_t ngxpool_count_held(const ngx_pool_t *pool);

#endif /* NGXPOOL_INTERNAL_H */
