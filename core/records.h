/*
 * A set of records that can be searched by address without reading through that address.
 *
 * The set is a list, because callers walk pool->large. Most pools free one of their newest
 * or oldest, so a search starts as a short walk from both ends. The first search that walks too far
 * builds a hash index. The index only saves time: when there is no memory for it, nothing fails.
 */
#ifndef NGXPOOL_RECORDS_H
#define NGXPOOL_RECORDS_H

#include "internal.h"

enum {
    GLANCE = 8,       /* Records from each end. */
    LONGEST_WALK = 32 /* A proxied request has about this many buffers, too few to index. */
};

typedef struct {
    ngx_pool_large_t **head;
    record_index_t **index;
    extras_t *extras; /* Pays for the index. */
} records_t;

static inline records_t large_records(const ngx_pool_t *pool)
{
    pool_state_t *state = state_of(pool);

    return (records_t){&state->pool.large, &state->large_index, state->extras};
}

static inline records_t small_records(extras_t *extras)
{
    return (records_t){&extras->objects, &extras->object_index, extras};
}

static inline record_t *record_of(const ngx_pool_large_t *link)
{
    return (record_t *)link;
}

void ngxpool_index_add(const records_t *set, record_t *record);
void ngxpool_index_remove(record_index_t *index, const record_t *record);

/* Releases the index, if there is one. */
void ngxpool_index_drop(const records_t *set);

/* The size of the index's chunk; 0 for NULL. */
size_t ngxpool_index_held(const record_index_t *index);

/* The record whose object starts at `p`, or NULL. */
record_t *ngxpool_records_find(const records_t *set, const void *p);

/* Whether the list's links and the index agree. */
bool ngxpool_records_sound(const records_t *set);

/* The record of `p` if it is near either end of the list that starts at `newest`, or NULL. */
static inline record_t *records_glance(ngx_pool_large_t *newest, const void *p)
{
    record_t *young = record_of(newest);
    record_t *old = young;

    for (int steps = 0; young != NULL && steps < GLANCE; steps++) {
        old = old->newer;
        if (old->link.alloc == p) {
            return old;
        }
        if (young->link.alloc == p) {
            return young;
        }
        young = record_of(young->link.next);
    }
    return NULL;
}

static inline void records_link(ngx_pool_large_t **head, record_t *record)
{
    record_t *newest = record_of(*head);

    record->link.next = *head;
    record->newer = record;
    if (newest != NULL) {
        record->newer = newest->newer;
        newest->newer = record;
    }
    *head = &record->link;
}

static inline void records_unlink(ngx_pool_large_t **head, const record_t *record)
{
    ngx_pool_large_t *older = record->link.next;

    record_of(older != NULL ? older : *head)->newer = record->newer;
    *(*head == &record->link ? head : &record->newer->link.next) = older;
}

static inline void records_add(records_t set, record_t *record)
{
    records_link(set.head, record);
    if (*set.index != NULL) {
        ngxpool_index_add(&set, record);
    }
}

static inline void records_remove(records_t set, const record_t *record)
{
    records_unlink(set.head, record);
    if (*set.index != NULL) {
        ngxpool_index_remove(*set.index, record);
    }
}

#endif /* NGXPOOL_RECORDS_H */
