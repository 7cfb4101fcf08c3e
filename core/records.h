/*
 * A set of records that can be searched by address without reading through that address.
 *
 * The set is a list, because callers walk pool->large. Most pools free one of their newest or
 * oldest, so a short list is searched from both ends. A long one has a hash index, which is built
 * as records are added: a search needs no memory, so it is as quick at a byte limit. The index only
 * saves time, and nothing fails when there is no memory for it.
 */
#ifndef NGXPOOL_RECORDS_H
#define NGXPOOL_RECORDS_H

#include "settings.h"

enum {
    MOST_UNINDEXED = 63 /* A proxied request has about half as many buffers. */
};

typedef struct {
    ngx_pool_large_t **head;
    record_index_t **index;
    uint32_t *count;
    extras_t *extras; /* Pays for the index. */
} records_t;

static inline records_t large_records(const ngx_pool_t *pool)
{
    pool_state_t *state = state_of(pool);

    return (records_t){&state->pool.large, &state->large_index, &state->large_count, state->extras};
}

static inline records_t small_records(extras_t *extras)
{
    return (records_t){&extras->objects, &extras->object_index, &extras->object_count, extras};
}

static inline record_t *record_of(const ngx_pool_large_t *link)
{
    return (record_t *)link;
}

static inline uintptr_t seal_for(const record_t *record)
{
    return ((uintptr_t)record->chunk + record->size + record->bytes) ^ ngxpool_settings.secret;
}

static inline bool record_intact(const record_t *record)
{
    return NGXPOOL_LIKELY(record->seal == seal_for(record));
}

static inline record_t *record_init(record_t *record, void *object, size_t size, void *chunk,
                                    size_t bytes)
{
    record->link.alloc = object;
    record->chunk = chunk;
    record->size = size;
    record->bytes = bytes;
    record->seal = seal_for(record);
    return record;
}

/* Returns `record`, or ends the program if it is not intact. */
static inline record_t *record_checked(record_t *record)
{
    if (!record_intact(record)) {
        ngxpool_misuse("the bytes before a large allocation were overwritten", record + 1);
    }
    return record;
}

/*
 * Searches a list from both ends. A `packed` record lies right before its object, so one whose
 * address for the object was overwritten is still found. The result is not checked.
 */
static inline record_t *records_walk(ngx_pool_large_t *newest, const void *p, bool packed)
{
    record_t *old = record_of(newest);

    for (record_t *young = old; young != NULL; young = record_of(young->link.next)) {
        if ((packed ? young + 1 : young->link.alloc) == p) {
            return young;
        }
        old = old->newer;
        if ((packed ? old + 1 : old->link.alloc) == p) {
            return old;
        }
    }
    return NULL;
}

/* These two know nothing of an index. */

static inline void records_link(records_t set, record_t *record)
{
    record_t *newest = record_of(*set.head);

    record->link.next = *set.head;
    if (newest != NULL) {
        record->newer = newest->newer;
        newest->newer = record;
    } else {
        record->newer = record;
    }
    *set.head = &record->link;
    ++*set.count;
}

static inline void records_unlink(records_t set, const record_t *record)
{
    ngx_pool_large_t *older = record->link.next;

    record_of(older != NULL ? older : *set.head)->newer = record->newer;
    *(*set.head == &record->link ? set.head : &record->newer->link.next) = older;
    --*set.count;
}

void ngxpool_records_add(const records_t *set, record_t *record);
void ngxpool_records_remove(const records_t *set, const record_t *record);

/* The record whose object starts at `p`, or NULL. */
record_t *ngxpool_records_find(const records_t *set, const void *p);

/* Takes the newest record off a set that is being emptied. Returns it, or NULL. */
record_t *ngxpool_records_pop(const records_t *set);

/* Whether the list's links, its count and the index agree. */
bool ngxpool_records_sound(const records_t *set);

/* The size of the index's chunk, and the log2 of its number of buckets; 0 if there is none. */
size_t ngxpool_index_held(const records_t *set);
size_t ngxpool_index_bits(const records_t *set);

/* Puts the index back to a size that it had before. */
void ngxpool_index_restore(const records_t *set, size_t bits);

#endif /* NGXPOOL_RECORDS_H */
