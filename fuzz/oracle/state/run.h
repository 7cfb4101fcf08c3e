/*
 * One run of a script. The subject goes first in every call, and the reference follows its outcome.
 * Each other file of this folder owns one kind of state, and only that file can look into it.
 */
#ifndef POOLPROOF_RUN_H
#define POOLPROOF_RUN_H

#include "fuzz/oracle/oracle.h"

typedef struct thing thing_t;
typedef struct pool pool_t;

typedef struct {
    const oracle_t *oracle;
    const subject_t *subject;
    position_t position;
    bool strict;
    bool packed; /* Strict, and without red zones: resources are checked. */
    bool may_inject;
    size_t most_bytes; /* The largest request that the subject is asked. */
    bool disturbed;    /* It did not go as the script's author meant, so expectations are void. */
    uint64_t granted;  /* The calls that could have failed, and did not. */

    /* The operation under way. */
    const op_t *op;
    thing_t *args[MAX_ARGS];
    pool_t *pool; /* That the first argument is, or lives in. */
    thing_t *result;
    outcome_t outcome_before;
    bool waived; /* The last operation did not apply to this pool, so nothing is expected of it. */
    bool injecting;    /* A backing allocation is planned to fail. */
    bool winding_down; /* The subject is resetting or destroying a pool. */
    uint64_t seen;     /* A hash of what the operation was seen to do. */
    unsigned facts;

    struct slab *slabs;
    struct verdict *verdict;
    struct narrator *narrator; /* NULL unless there is a transcript. */
    struct regions *regions;
    struct budget *budget;
    struct pools *pools;
    struct logs *logs;
    struct files *files;
    struct cleanups *cleanups;
    struct threads *threads;
} run_t;

/* Zeroed memory that lasts until run_free_all. */
void *run_alloc(run_t *run, size_t size);
void run_free_all(run_t *run);

/* For an operation to return if the subject cannot do it, or is not held to it. */
outcome_t leave_out(run_t *run);

/* For one to return that does not apply, given the subject's block policy or the mode. */
outcome_t waive(run_t *run);

static inline bool has_flag(const run_t *run, unsigned flag)
{
    return (run->subject->adapter.flags & flag) != 0;
}

/*
 * Mixes a fact into the state that guides an engine. Only an operation's first few count, or each
 * turn of a loop would make a new state, and the corpus would fill with noise.
 */
static inline void observe(run_t *run, uint64_t fact)
{
    if (run->facts++ < 6) {
        run->seen = (run->seen + fact + 1) * UINT64_C(0x9e3779b97f4a7c15);
    }
}

/* As observe, for a number of which only the magnitude matters. */
static inline void observe_magnitude(run_t *run, uint64_t number)
{
    observe(run, (uint64_t)__builtin_clzll(number | 1) / 2);
}

void reached(run_t *run, rare_path_t path);

/* Argument `i` as a size. What a 32-bit size_t cannot hold is as impossible as SIZE_MAX. */
static inline size_t size_arg(const run_t *run, size_t i)
{
    return run->op->args[i] > SIZE_MAX ? SIZE_MAX : (size_t)run->op->args[i];
}

static inline size_t capped_mul(size_t a, size_t b)
{
    size_t product;

    return __builtin_mul_overflow(a, b, &product) ? SIZE_MAX : product;
}

static inline size_t capped_add(size_t a, size_t b)
{
    return a > SIZE_MAX - b ? SIZE_MAX : a + b;
}

static inline size_t at_most(size_t value, size_t limit)
{
    return value < limit ? value : limit;
}

static inline size_t at_least(size_t value, size_t limit)
{
    return value > limit ? value : limit;
}

/* Sums of a few such sizes do not wrap. Stock nginx is asked for no more. */
#define MOST_TAME_BYTES (SIZE_MAX / 4)

/* Any heap grants so much. */
#define MODEST_BYTES ((size_t)64 << 20)

/* Whether one machine's heap might grant this size, and another's not. */
static inline bool is_vast(size_t size)
{
    return size > MODEST_BYTES && (uint64_t)size >> 56 == 0;
}

#endif
