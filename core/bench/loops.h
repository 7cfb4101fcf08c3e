/*
 * Two clients that make a trace's calls. They differ as real clients do, and a processor predicts
 * their branches differently, so a lead counts only as far as it holds in both.
 * The includer has included a peer's header.
 */
#ifndef BENCH_LOOPS_H
#define BENCH_LOOPS_H

#include "job.h"
#include "probe.h"

/*
 * Jumps through a table, tests each result for NULL, and writes to each allocation.
 * If `weighed`, it writes every byte, and returns the most resident bytes before any release.
 */
static inline __attribute__((always_inline)) double careful_loop(const job_t *job, void **slots,
                                                                 bool weighed)
{
    double peak = 0;

    for (const step_t *step = (const step_t *)(job + 1), *end = step + job->count; step < end;
         step++) {
        pool_t *pool = slots[step->pool];
        size_t size = step->size;

        if (weighed &&
            (step->kind == STEP_DESTROY || step->kind == STEP_RESET || step->kind == STEP_FREE)) {
            double bytes = resident_bytes();

            peak = bytes > peak ? bytes : peak;
        }
        switch ((step_kind_t)step->kind) {
        case STEP_CREATE:
            slots[step->pool] = need(pool_create(size));
            break;
        case STEP_DESTROY:
            pool_destroy(pool);
            break;
        case STEP_RESET:
            pool_reset(pool);
            break;
        case STEP_ALLOC:
            slots[step->object] = written(pool_alloc(pool, size), size, weighed);
            break;
        case STEP_ALLOC_UNALIGNED:
            slots[step->object] = written(pool_alloc_unaligned(pool, size), size, weighed);
            break;
        case STEP_CALLOC:
            slots[step->object] = written(pool_calloc(pool, size), size, weighed);
            break;
        case STEP_FREE:
            pool_free(pool, slots[step->object]);
            break;
        case STEP_CLEANUP:
            written(pool_cleanup(pool, size), size, weighed);
            break;
        default:
            __builtin_unreachable();
        }
    }
    return peak;
}

/* Returns `kind`, though the compiler cannot tell, and so cannot turn comparisons into a table. */
static inline unsigned hidden(unsigned kind)
{
    __asm__("" : "+r"(kind));
    return kind;
}

/* Compares its way to each call, commonest first, tests no result, and leaves zeroed memory be. */
static inline __attribute__((always_inline)) void plain_loop(const job_t *job, void **slots)
{
    for (const step_t *step = (const step_t *)(job + 1), *end = step + job->count; step < end;
         step++) {
        pool_t *pool = slots[step->pool];
        unsigned kind = step->kind;
        char *p;

        if (kind == STEP_ALLOC) {
            slots[step->object] = p = pool_alloc(pool, step->size);
            if (step->size != 0) {
                *p = 1;
            }
        } else if (kind == STEP_ALLOC_UNALIGNED) {
            slots[step->object] = p = pool_alloc_unaligned(pool, step->size);
            if (step->size != 0) {
                *p = 1;
            }
        } else if (kind == STEP_CALLOC) {
            slots[step->object] = pool_calloc(pool, step->size);
        } else if ((kind = hidden(kind)) == STEP_CREATE) {
            slots[step->pool] = pool_create(step->size);
        } else if (kind == STEP_DESTROY) {
            pool_destroy(pool);
        } else if ((kind = hidden(kind)) == STEP_FREE) {
            pool_free(pool, slots[step->object]);
        } else if (kind == STEP_CLEANUP) {
            slots[step->object] = pool_cleanup(pool, step->size);
        } else {
            pool_reset(pool);
        }
    }
}

#endif /* BENCH_LOOPS_H */
