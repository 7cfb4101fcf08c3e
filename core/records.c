/* The hash index over a set of records. Collisions chain through the records themselves. */
#include "records.h"
#include "chunk.h"

struct record_index {
    size_t bytes; /* Of this chunk. */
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
}

static void index_drop(const records_t *set)
{
    if (*set->index != NULL) {
        ngxpool_chunk_put(set->extras, *set->index, (*set->index)->bytes);
        *set->index = NULL;
    }
}

/* Replaces the index with one of 2^bits buckets, if there is memory for it. */
static NGXPOOL_NOINLINE void index_rebuild(const records_t *set, size_t bits)
{
    size_t bytes = sizeof(record_index_t) + (sizeof(record_t *) << bits);
    chunk_t chunk = ngxpool_chunk_get(set->extras, bytes);
    record_index_t *index = chunk.memory;

    if (index == NULL) {
        return;
    }
    memset(index, 0, bytes);
    index->bytes = chunk.bytes;
    index->bits = bits;
    for (ngx_pool_large_t *link = *set->head; link != NULL; link = link->next) {
        index_insert(index, record_checked(record_of(link)));
    }
    index_drop(set);
    *set->index = index;
}

size_t ngxpool_index_held(const records_t *set)
{
    return *set->index != NULL ? (*set->index)->bytes : 0;
}

size_t ngxpool_index_bits(const records_t *set)
{
    return *set->index != NULL ? (*set->index)->bits : 0;
}

void ngxpool_index_restore(const records_t *set, size_t bits)
{
    if (ngxpool_index_bits(set) != bits) {
        index_drop(set);
        if (bits != 0) {
            index_rebuild(set, bits);
        }
    }
}

/*
 * Under a limit the index cannot fall far behind: if there is no room for more buckets, there is
 * none for many more records.
 */
void ngxpool_records_add(const records_t *set, record_t *record)
{
    records_link(*set, record);
    if (*set->index != NULL) {
        index_insert(*set->index, record);
    }
    if (*set->count > MOST_UNINDEXED && (uint64_t)*set->count >> ngxpool_index_bits(set) != 0) {
        index_rebuild(set, (size_t)(32 - __builtin_clz(*set->count)));
    }
}

void ngxpool_records_remove(const records_t *set, const record_t *record)
{
    records_unlink(*set, record);
    if (*set->index != NULL) {
        record_t **place = bucket_of(*set->index, record->link.alloc);

        while (*place != record) {
            place = &(*place)->collision;
        }
        *place = record->collision;
    }
}

record_t *ngxpool_records_pop(const records_t *set)
{
    record_t *record = record_of(*set->head);

    index_drop(set);
    if (record != NULL) {
        *set->head = record_checked(record)->link.next;
        --*set->count;
    }
    return record;
}

record_t *ngxpool_records_find(const records_t *set, const void *p)
{
    record_t *record;

    if (*set->index == NULL) {
        record = records_walk(*set->head, p, set->extras == NULL || !set->extras->guarded);
        return record != NULL ? record_checked(record) : NULL;
    }
    record = *bucket_of(*set->index, p);
    while (record != NULL && record_checked(record)->link.alloc != p) {
        record = record->collision;
    }
    return record;
}

bool ngxpool_records_sound(const records_t *set)
{
    uint32_t count = 0;

    for (const ngx_pool_large_t *link = *set->head; link != NULL; link = link->next) {
        if (!record_intact(record_of(link)) ||
            record_of(link->next != NULL ? link->next : *set->head)->newer != record_of(link)) {
            return false;
        }
        count++;
    }
    for (const ngx_pool_large_t *link = *set->head; *set->index != NULL && link != NULL;
         link = link->next) {
        if (ngxpool_records_find(set, link->alloc) != record_of(link)) {
            return false;
        }
    }
    return count == *set->count;
}
