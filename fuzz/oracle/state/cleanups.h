/*
 * Cleanups. Each side's handlers write down that they ran and which files were open, and the two
 * records are compared when both sides are done.
 */
#ifndef POOLPROOF_CLEANUPS_H
#define POOLPROOF_CLEANUPS_H

#include "fuzz/oracle/state/files.h"
#include "fuzz/oracle/state/pools.h"

typedef struct cleanup {
    thing_t thing;
    ngx_pool_cleanup_t *subject;
    ref_cleanup_t *model;
    ngx_pool_cleanup_t expected; /* Its handler and data, as the caller left them. */
    region_t *record;
    uint32_t id;
    unsigned action;
    region_t *data;
    file_t *file;
    pool_t *victim;    /* The pool that its handler destroys. It may be its own pool's parent, */
    bool resets_first; /* and the handler may reset its own pool before. */
    bool ran;
    uint32_t born_at;            /* The count of regions by then. */
    const struct cleanup *newer; /* Of an adapter's: the one that must run before it. */
    struct cleanup *spawned;     /* By its handler on the subject's side. */
} cleanup_t;

void cleanups_begin(run_t *run);

/* From now on the reference's handlers do nothing. */
void cleanups_end(run_t *run);

/* Adds a cleanup on both sides, or from a handler on the subject's alone. NULL if that fails. */
cleanup_t *add_cleanup(run_t *run, pool_t *pool, size_t size);

/* Gives a cleanup our handlers, and data by which they know it. */
void arm_cleanup(run_t *run, cleanup_t *cleanup, unsigned action);

/* Both steps, for an adapter. */
cleanup_t *add_handler(run_t *run, pool_t *pool);

void set_handler(cleanup_t *cleanup, ngx_pool_cleanup_pt subject, void (*model)(void *));

/* Compares pool->cleanup with the reference's list. */
void verify_cleanups(run_t *run, const pool_t *pool);

typedef enum {
    WIND_RESET,
    WIND_DESTROY,
    WIND_FATAL_RESET /* A reset in which a handler destroys the parent, and so the pool too. */
} winding_t;

/* Resets or destroys a pool on both sides, and compares what their handlers did. */
void wind_down(run_t *run, pool_t *pool, winding_t how);

/* The count of our handlers that the subject has run. */
uint64_t handlers_run(const run_t *run);

#endif
