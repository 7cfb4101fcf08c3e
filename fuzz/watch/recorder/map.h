/* A hash table from numbers to pointers. Unlike fuzz/base, it survives a failure of malloc. */
#ifndef POOLPROOF_RECORDER_MAP_H
#define POOLPROOF_RECORDER_MAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zeroed, it is empty. */
typedef struct {
    struct map_slot {
        uint64_t key;
        void *value; /* NULL if the slot is free. */
    } * slots;
    size_t size;
    size_t count;
} map_t;

/* The value, or NULL. */
void *map_get(const map_t *map, uint64_t key);

/* Adds a key that is absent, with a copy of `size` bytes. Returns the copy, or NULL. */
void *map_add(map_t *map, uint64_t key, const void *value, size_t size);

/* Removes a key that is present, and frees its value. */
void map_remove(map_t *map, uint64_t key);

/* Frees all values, and leaves the map empty. */
void map_clear(map_t *map);

#endif
