/* The hash index over a set of records. Collisions chain through the records themselves. */
#include "records.h"
#include "chunk.h"

struct record_index {
    size_t bytes; /* Of this chunk. */
    size_t count; /* Of records. */
    size_t bits;  /* There are 2^bits buckets. */
    record_t *buckets[];
};

static record_t **bucket_of(record_index_t *index, const void *p)
{
    /* Fibonacci hashing: equal chunks lie at equal distances, which a plain mask would pile up. */
    uint64_t mixed = (uint64_t)(uintptr_t)p * UINT64_C(0x9e3779b97f4a7c15);

    return &index->buckets[mixed >> (64 - index->bits)];
}

static void index_insert(record_index_t *index, record_t *record)
{
    record_t **bucket = bucket_of(index, record->link.alloc);

    record->collision = *bucket;
    *bucket = record;
    index->count++;
}

/* Replaces the index with one that has more buckets than `count`, if there is memory for it. */
static NGXPOOL_NOINLINE void index_rebuild(const records_t *set, size_t count)
{
    size_t bits = (size_t)(64 - __builtin_clzll(count));
    size_t bytes = sizeof(record_index_t) + (sizeof(record_t *) << bits);
    chunk_t chunk = chunk_get(set->extras, bytes);
    record_index_t *index = chunk.memory;

    if (index == NULL) {
        return;
    }
    memset(index, 0, bytes);
    index->bytes = chunk.bytes;
    index->bits = bits;
    for (ngx_pool_large_t *link = *set->head; link != NULL; link = link->next) {
        index_insert(index, record_of(link));
    }
    ngxpool_index_drop(set);
    *set->index = index;
}

void ngxpool_index_add(const records_t *set, record_t *record)
{
    record_index_t *index = *set->index;

    index_insert(index, record);
    if (index->count >> index->bits != 0) {
        index_rebuild(set, index->count);
    }
}

void ngxpool_index_remove(record_index_t *index, const record_t *record)
{
    record_t **place = bucket_of(index, record->link.alloc);

    while (*place != record) {
        place = &(*place)->collision;
    }
    *place = record->collision;
    index->count--;
}

void ngxpool_index_drop(const records_t *set)
{
    if (*set->index != NULL) {
        chunk_put(set->extras, *set->index, (*set->index)->bytes);
        *set->index = NULL;
    }
}

size_t ngxpool_index_held(const record_index_t *index)
{
    return index != NULL ? index->bytes : 0;
}

static record_t *index_find(record_index_t *index, const void *p)
{
    record_t *record = *bucket_of(index, p);

    while (record != NULL && record->link.alloc != p) {
        record = record->collision;
    }
    return record;
}

record_t *ngxpool_records_find(const records_t *set, const void *p)
{
    ngx_pool_large_t *link = *set->head;
    size_t count = 0;

    if (*set->index != NULL) {
        return index_find(*set->index, p);
    }
    for (; link != NULL && link->alloc != p; link = link->next) {
        count++;
    }
    if (count > LONGEST_WALK) {
        for (const ngx_pool_large_t *rest = link; rest != NULL; rest = rest->next) {
            count++;
        }
        index_rebuild(set, count);
    }
    return record_of(link);
}

bool ngxpool_records_sound(const records_t *set)
{
    record_index_t *index = *set->index;
    size_t count = 0;

    for (const ngx_pool_large_t *link = *set->head; link != NULL; link = link->next) {
        const record_t *record = record_of(link);

        if (record_of(link->next != NULL ? link->next : *set->head)->newer != record ||
            (index != NULL && index_find(index, record->link.alloc) != record)) {
            return false;
        }
        count++;
    }
    return index == NULL || index->count == count;
}
