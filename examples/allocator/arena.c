#include "arena.h"

#include <stdint.h>
#include <stdlib.h>

#define BLOCK_SIZE 4096

typedef struct block {
    struct block *older;
    size_t room;
    _Alignas(ARENA_ALIGNMENT) char bytes[];
} block_t;

struct arena {
    block_t *newest;
};

arena_t *arena_create(void)
{
    return calloc(1, sizeof(arena_t));
}

void *arena_alloc(arena_t *arena, size_t size)
{
    block_t *block = arena->newest;

    if (size > PTRDIFF_MAX) {
        return NULL;
    }
    size = (size + ARENA_ALIGNMENT - 1) / ARENA_ALIGNMENT * ARENA_ALIGNMENT;
    if (block == NULL || block->room < size) {
        size_t room = size > BLOCK_SIZE ? size : BLOCK_SIZE;

        block = malloc(sizeof(*block) + room);
        if (block == NULL) {
            return NULL;
        }
        *block = (block_t){.older = arena->newest, .room = room};
        arena->newest = block;
    }
    block->room -= size;
    return block->bytes + block->room;
}

void arena_destroy(arena_t *arena)
{
    for (block_t *block = arena->newest, *older; block != NULL; block = older) {
        older = block->older;
        free(block);
    }
    free(arena);
}
