/*
 * How much a subject may hold. The bound is loose enough for any sensible block policy, and is
 * meant to catch what grows without end: dead records, blocks that a reset does not reuse, leaks.
 */
#ifndef POOLPROOF_BUDGET_H
#define POOLPROOF_BUDGET_H

#include "fuzz/oracle/state/regions.h"

/* What one pool was asked for. */
typedef struct {
    size_t block_size;
    size_t small_asked; /* Since it was created or reset, with padding. */
    size_t small_peak;
    size_t widest;      /* The largest alignment, ever. */
    size_t large_asked; /* Live. */
    size_t large_count;
    size_t large_peak;  /* Of large_count. */
    uint64_t allowance; /* The bytes that it may hold for all that. */
} account_t;

void budget_begin(run_t *run);

void account_open(run_t *run, account_t *account, size_t block_size);
void account_close(run_t *run, account_t *account);
size_t accounts_open(const run_t *run);

/* The part of the allowance that is not for blocks which a reset has left idle. */
uint64_t account_needs(const account_t *account);

/* Counts a new region, a large one that went back, bytes that have no region, and a reset. */
void account_region(run_t *run, account_t *account, const region_t *region, size_t alignment);
void account_release(run_t *run, account_t *account, const region_t *region);
void account_small(run_t *run, account_t *account, size_t bytes);
void account_reset(run_t *run, account_t *account);

/* Counts an object that is no pool's, as it comes or goes. */
void account_heap(run_t *run, size_t backing_bytes, bool comes);

/* Once a script has set a limit on any pool, calls look for one. */
void note_limit(run_t *run);
bool any_limits(const run_t *run);

/* Tells the subject too, if it has a cache. */
void set_cache_limit(run_t *run, size_t bytes);
size_t cache_limit(const run_t *run);

/* The size of a pool that the operation before destroyed into the cache, or else 0. */
void note_cached_pool(run_t *run, size_t size);
size_t cached_pool(const run_t *run);

/* The backing bytes that pools hold: all but the cache's and the heap objects'. */
size_t bytes_held(const run_t *run);

/* After each call. */
void check_budget(run_t *run);

/* Once nothing is open, and the cache is empty. */
void check_no_leak(run_t *run);

#endif
