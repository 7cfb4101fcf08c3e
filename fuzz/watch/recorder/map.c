#include "fuzz/watch/recorder/map.h"

#include <stdlib.h>
#include <string.h>

static size_t home_of(const map_t *map, uint64_t key)
{
    return (size_t)(((key ^ key >> 32) * UINT64_C(0x9e3779b97f4a7c15)) >> 32) & (map->size - 1);
}

/* The key's slot, or the free one where it belongs. */
static struct map_slot *slot_of(const map_t *map, uint64_t key)
{
    size_t at = home_of(map, key);

    while (map->slots[at].value != NULL && map->slots[at].key != key) {
        at = (at + 1) & (map->size - 1);
    }
    return &map->slots[at];
}

void *map_get(const map_t *map, uint64_t key)
{
    return map->count > 0 ? slot_of(map, key)->value : NULL;
}

static bool enlarge(map_t *map)
{
    map_t larger = {.size = map->size > 0 ? 2 * map->size : 8, .count = map->count};

    larger.slots = calloc(larger.size, sizeof(*larger.slots));
    if (larger.slots == NULL) {
        return false;
    }
    for (size_t i = 0; i < map->size; i++) {
        if (map->slots[i].value != NULL) {
            *slot_of(&larger, map->slots[i].key) = map->slots[i];
        }
    }
    free(map->slots);
    *map = larger;
    return true;
}

void *map_add(map_t *map, uint64_t key, const void *value, size_t size)
{
    void *copy = 2 * map->count < map->size || enlarge(map) ? malloc(size) : NULL;

    if (copy != NULL) {
        *slot_of(map, key) = (struct map_slot){key, memcpy(copy, value, size)};
        map->count++;
    }
    return copy;
}

void map_remove(map_t *map, uint64_t key)
{
    size_t mask = map->size - 1;
    size_t hole = (size_t)(slot_of(map, key) - map->slots);

    free(map->slots[hole].value);

    /* Whatever was pushed past the hole moves up, so that no search stops short of it. */
    for (size_t at = (hole + 1) & mask; map->slots[at].value != NULL; at = (at + 1) & mask) {
        if (((at - home_of(map, map->slots[at].key)) & mask) >= ((at - hole) & mask)) {
            map->slots[hole] = map->slots[at];
            hole = at;
        }
    }
    map->slots[hole].value = NULL;
    map->count--;
}

void map_clear(map_t *map)
{
    for (size_t i = 0; i < map->size; i++) {
        free(map->slots[i].value);
    }
    free(map->slots);
    *map = (map_t){0};
}
