/* Tells poolproof how to drive the arena. poolproof.h lists the fields that may be added. */
#include "arena.h"

#include <poolproof.h>

static void *create(size_t size_hint)
{
    (void)size_hint;
    return arena_create();
}

static void destroy(void *arena)
{
    arena_destroy(arena);
}

static void *alloc(void *arena, size_t size)
{
    return arena_alloc(arena, size);
}

const poolproof_adapter_t poolproof_adapter = {
    .version = POOLPROOF_ADAPTER_VERSION,
    .create = create,
    .destroy = destroy,
    .alloc = alloc,
    .alignment = ARENA_ALIGNMENT,
};
