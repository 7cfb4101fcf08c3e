/* The search for a smaller script. It knows no subject: a test says which candidates will do. */
#ifndef POOLPROOF_SHRINK_H
#define POOLPROOF_SHRINK_H

#include "fuzz/script/script.h"

typedef enum {
    SHRINK_KEEP,   /* The candidate still shows the fault. */
    SHRINK_REJECT, /* It does not. */
    SHRINK_STOP    /* End the search here. */
} shrink_answer_t;

/* With SHRINK_KEEP it may lower `*needed`, the number of leading operations that matter. */
typedef shrink_answer_t shrink_test_t(void *context, const script_t *candidate, size_t *needed);

/*
 * Drops operations and simplifies arguments until no single step is kept. `script` is always the
 * last candidate that was kept. A request of `refused` bytes or more costs the subject nothing.
 * Returns false if the test stopped the search.
 */
bool shrink(script_t *script, uint64_t refused, shrink_test_t *test, void *context);

#endif
