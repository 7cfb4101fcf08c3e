/* A small region allocator, which stands in for yours. */
#ifndef ARENA_H
#define ARENA_H

#include <stddef.h>

#define ARENA_ALIGNMENT 16

typedef struct arena arena_t;

/* An empty arena, or NULL. */
arena_t *arena_create(void);

/* Memory that lives as long as the arena, or NULL. */
void *arena_alloc(arena_t *arena, size_t size);

/* Frees the arena and all that was allocated from it. */
void arena_destroy(arena_t *arena);

#endif
