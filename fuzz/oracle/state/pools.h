/* Both sides' pools, and the things that live in them. */
#ifndef POOLPROOF_POOLS_H
#define POOLPROOF_POOLS_H

#include "fuzz/oracle/state/budget.h"
#include "fuzz/oracle/state/logs.h"
#include "fuzz/subject/layout.h"
#include "reference/reference.h"

/* What a kind of thing does when its pool goes. Either may be NULL. */
typedef struct {
    void (*verify)(run_t *run, thing_t *thing); /* Before, if it is alive. */
    void (*finish)(run_t *run, thing_t *thing); /* After, once both sides are done. */
} thing_type_t;

/* The head of all that a handle can name. */
struct thing {
    const thing_type_t *type;
    pool_t *pool;
    thing_t *next;   /* In its pool, the next older. */
    uint32_t origin; /* The index of the operation that made it. */
    bool dead;
};

struct pool {
    thing_t thing;
    void *subject;
    ref_pool_t *model;
    region_t *header;
    account_t account;
    log_id_t log;
    ngx_log_t *log_copy; /* If not NULL, pool->log is this copy of it, in some pool's memory. */
    bool custom;         /* Its memory must come from the script's allocator. */
    bool reclaims;
    size_t starved_size; /* Of the last allocation, if a backing allocation failed in it. */
    uint32_t starved_at;

    thing_t *things;
    region_t *regions;
    size_t region_count;
    const region_t
        *newest_header; /* Of those that ngx_array_create made, and the pool still has. */
    size_t handlers;    /* Ours that are still to run. */
    bool handler_ran;   /* Since it was created or reset. */

    pool_t *parent;
    pool_t *youngest_child; /* Dead ones stay on the list until their parent goes. */
    pool_t *older_sibling;
    bool adopted; /* An armed cleanup will destroy it. */
    pool_t *next_doomed;
    pool_t *older;
};

/* Above this, the smallest large request is too costly to make at will. */
#define LARGEST_THRESHOLD ((size_t)1 << 20)

#define NAME_OF_POOL(run, pool) name_at(run, (pool)->thing.origin, KIND_POOL)

void pools_begin(run_t *run);

/* Frees the reference's side. The subject's is simply forgotten, with the memory that it lies in.
 */
void pools_end(run_t *run);

/* Makes the reference's pool, for one that the subject has made. */
pool_t *new_pool(run_t *run, const thing_type_t *type, void *subject, pool_t *parent, size_t size);

/* From here, `older` leads through all pools of the run, dead ones too. */
pool_t *newest_pool(const run_t *run);

/* Whether `pool` is `root`, or lies below it. */
bool descends_from(const pool_t *pool, const pool_t *root);

/* A zeroed thing of `size` bytes. With a NULL `pool`, it lives in the heap. */
void *new_thing(run_t *run, const thing_type_t *type, pool_t *pool, size_t size);
thing_t *heap_things(const run_t *run);

/* Zeroed room for a header or elements that the caller owns, until the pool goes. */
void *caller_memory(pool_t *pool, size_t count, size_t size);

/* Checks that the pool could give out the region's bytes. */
void claim_in(run_t *run, pool_t *pool, region_t *region, size_t alignment, const char *signer);

/* The same, and keeps the region as one of the pool's. */
void take_region(run_t *run, pool_t *pool, region_t *region, size_t alignment, const char *signer);

/* The same for a new region, which the pool gave out as ngx_palloc does. */
region_t *claim(run_t *run, pool_t *pool, void *at, size_t size, size_t alignment,
                const char *what);

/* Compares the pool's regions whose serial is at most `newest`. */
void verify_contents(run_t *run, const pool_t *pool, uint32_t newest);

/*
 * Verifies a pool's tree and gives up its claims; with `whole`, the pool's own header too.
 * `next_doomed` then leads from `root` through the tree.
 */
void doom(run_t *run, pool_t *root, bool whole);

/* Once both sides are done with a doomed tree. */
void bury(run_t *run, pool_t *root);

#endif
