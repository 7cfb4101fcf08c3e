/* Plain objects of a pool. */
#ifndef POOLPROOF_OBJECTS_H
#define POOLPROOF_OBJECTS_H

#include "fuzz/oracle/state/pools.h"
#include "fuzz/subject/calls.h"

typedef struct {
    thing_t thing;
    region_t *region;
    u_char *model;
    uint32_t died_at; /* The count of regions by then. */
} object_t;

/* Allocates on both sides. Returns NULL if both failed. `alignment` serves the aligned ways. */
object_t *new_object(run_t *run, pool_t *pool, way_t way, size_t size, size_t alignment);

/* Whether an adapter really has more for this object than any script could fill. */
bool is_untouchable(run_t *run, const void *at, size_t size, size_t alignment);

/* Takes in an object that both sides have, and whose region is the pool's, and fills it. */
object_t *adopt_object(run_t *run, pool_t *pool, region_t *region, u_char *model);

/* The thing as an object, or NULL if it is none. */
const object_t *as_object(const thing_t *thing);

/* After both sides freed it. */
void forget_object(run_t *run, object_t *object);

#endif
