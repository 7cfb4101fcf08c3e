/*
 * A set of records that can be searched by address without reading through that address.
 *
 * The set is a list, because callers walk pool->large. Most pools have a few large allocations and
 * free the newest, so a search starts as a short walk. The first search that walks too far builds
 * a hash index. The index only saves time: when there is no memory for it, nothing fails.
 */
#ifndef NGXPOOL_RECORDS_H
#define NGXPOOL_RECORDS_H

#include "internal.h"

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

static inline void records_add(records_t set, record_t *record)
{
    record->link.next = *set.head;
    record->back = set.head;
    if (*set.head != NULL) {
        record_of(*set.head)->back = &record->link.next;
    }
    *set.head = &record->link;
    if (*set.index != NULL) {
        ngxpool_index_add(&set, record);
    }
}

static inline void records_remove(records_t set, const record_t *record)
{
    *record->back = record->link.next;
    if (record->link.next != NULL) {
        record_of(record->link.next)->back = record->back;
    }
    if (*set.index != NULL) {
        ngxpool_index_remove(*set.index, record);
    }
}

#endif /* NGXPOOL_RECORDS_H */
