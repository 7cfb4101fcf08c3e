/* Memory for the harness itself. Running out aborts, since no verdict could be trusted after it. */
#ifndef POOLPROOF_GROW_H
#define POOLPROOF_GROW_H

#include <stdio.h>
#include <stdlib.h>

static inline void *must_have(void *memory)
{
    if (memory == NULL) {
        fputs("poolproof: out of memory\n", stderr);
        abort();
    }
    return memory;
}

static inline void *zeroed(size_t count, size_t size)
{
    return must_have(calloc(count + 1, size));
}

/* Returns `items`, moved if need be, with room for one more than `count`. */
static inline void *room_for_one(void *items, size_t count, size_t *capacity, size_t size)
{
    if (count < *capacity) {
        return items;
    }
    *capacity = *capacity * 2 + 64;
    return must_have(realloc(items, *capacity * size));
}

#endif
