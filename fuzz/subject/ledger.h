/* What the heap and the mappings of the backing memory share: place, hooks, plans, limits. */
#ifndef POOLPROOF_LEDGER_H
#define POOLPROOF_LEDGER_H

#include "fuzz/subject/backing.h"

#include <errno.h>
#include <stdlib.h>

#define LARGEST_CHUNK ((size_t)1 << (sizeof(void *) == 8 ? 30 : 27))
#define MOST_LIVE (2 * LARGEST_CHUNK)

enum {
    QUARANTINE = 8 << 20 /* Freed bytes that wait before any are used again. */
};

typedef struct {
    const backing_hooks_t *hooks; /* NULL between runs. */
    void (*when_exhausted)(void);
    fault_plan_t plans[2];
    bool heap_protected; /* The subject has called mprotect on a part of the heap. */
} ledger_t;

extern ledger_t ledger;

typedef struct {
    unsigned char *base;
    size_t size; /* 0 until it is mapped. */
} area_t;

/* The address space of the heap, and of the mappings. */
extern area_t heap_area;
extern area_t mapping_area;

/* Maps an area on a boundary of 1 MiB. Settles for less than `size` where address space is short.
 */
void area_open(area_t *area, size_t size, int protection);

static inline bool area_has(const area_t *area, const void *p)
{
    return (uintptr_t)p - (uintptr_t)area->base < area->size;
}

/* Whether the present subject is a loaded one, and has no backing memory of its own. */
extern bool subject_is_followed;

/* Whether a loaded subject's calls are to get backing memory. */
static inline bool is_following(void)
{
    return subject_is_followed && ledger.hooks != NULL;
}

/* Counts a request. Returns true if it is to fail, and has then counted that and set errno. */
static inline bool ledger_fails_request(void)
{
    uint64_t number = ++backing_totals.requests;
    bool fails = ledger.hooks == NULL;

    for (size_t i = 0; i < 2; i++) {
        const fault_plan_t *plan = &ledger.plans[i];

        fails |= plan->at != 0 && (number == plan->at || (plan->rest && number > plan->at));
    }
    if (fails) {
        backing_totals.failures++;
        errno = ENOMEM;
    }
    return fails;
}

static inline bool ledger_has_room(size_t size)
{
    return size <= LARGEST_CHUNK && size <= MOST_LIVE - backing_totals.live_bytes;
}

/* Counts the failure of a request that is beyond the limits, and sets errno. */
void ledger_exhausted(void);

/* Reports that the subject broke a rule. */
_Noreturn void ledger_fault(const char *check, const char *expected, const char *actual);

#endif
