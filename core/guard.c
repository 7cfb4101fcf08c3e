/*
 * The layout with red zones, used under ASan and Valgrind.
 *
 * Each object is a malloc of its exact size, with its record elsewhere. The sanitizer's own
 * allocator then supplies the red zones, the quarantine that keeps freed addresses from coming
 * back, and the stacks in its reports. A caller's allocator has none of that, so objects from one
 * get red zones of ours.
 */
#include "chunk.h"
#include "records.h"
#include "sanitizer.h"

enum {
    RED_ZONE = 32
};

typedef struct {
    record_t record;
    u_char *chunk;
} guard_t;

void ngxpool_guard_pool(ngx_pool_t *pool)
{
    sanitizer_forbid(pool->d.last, (size_t)(pool->d.end - pool->d.last));
    pool->d.end = pool->d.last;
}

record_t *ngxpool_guard_new(extras_t *extras, size_t size, size_t alignment)
{
    size_t zone = extras->allocator.alloc != NULL ? RED_ZONE : 0;
    /* Some heaps align a tiny allocation to a pointer only. */
    size_t slack = alignment > sizeof(void *) ? alignment : 0;
    chunk_t chunk =
        ngxpool_chunk_get_metered(extras, larger(saturating_add(size, slack + 2 * zone), 1));
    u_char *start = chunk.memory;
    guard_t *guard =
        start != NULL ? ngxpool_chunk_get_metered(extras, sizeof(guard_t)).memory : NULL;
    u_char *object;

    if (guard == NULL) {
        if (start != NULL) {
            ngxpool_chunk_put_metered(extras, start, chunk.bytes);
        }
        return NULL;
    }
    object = ngx_align_ptr(start + zone, alignment);
    sanitizer_forbid(start, (size_t)(object - start));
    sanitizer_forbid(object + size, (size_t)(start + chunk.bytes - (object + size)));
    *guard = (guard_t){{.link.alloc = object, .size = size, .bytes = chunk.bytes}, start};
    return &guard->record;
}

void ngxpool_guard_delete(extras_t *extras, record_t *record)
{
    ngxpool_chunk_put_metered(extras, ((guard_t *)record)->chunk, record->bytes);
    ngxpool_chunk_put_metered(extras, record, sizeof(guard_t));
}

size_t ngxpool_guard_held(const record_t *record)
{
    return record->bytes + sizeof(guard_t);
}

void *ngxpool_guard_alloc(extras_t *extras, size_t size, size_t alignment)
{
    record_t *record = ngxpool_guard_new(extras, size, alignment);

    if (record == NULL) {
        return NULL;
    }
    records_add(small_records(extras), record);
    return record->link.alloc;
}

/* Memory that is only part of an object, or not the pool's at all, is none of our business. */
static record_t *find_whole(extras_t *extras, const void *p, size_t size)
{
    records_t set = small_records(extras);
    record_t *record = ngxpool_records_find(&set, p);

    return record != NULL && record->size == size ? record : NULL;
}

void ngxpool_guard_free(extras_t *extras, void *p, size_t size)
{
    record_t *record = find_whole(extras, p, size);

    if (record != NULL) {
        records_remove(small_records(extras), record);
        ngxpool_guard_delete(extras, record);
    }
}

void ngxpool_guard_free_all(extras_t *extras)
{
    records_t set = small_records(extras);

    while (extras->objects != NULL) {
        record_t *record = record_of(extras->objects);

        extras->objects = record->link.next;
        ngxpool_guard_delete(extras, record);
    }
    ngxpool_index_drop(&set);
}

/* `next` stays readable: it holds pool->chain together, and callers may walk that. */
void ngxpool_link_retired(ngx_pool_t *pool, ngx_chain_t *link)
{
    if (is_guarded(pool) && find_whole(extras_of(pool), link, sizeof(*link)) != NULL) {
        sanitizer_forbid(link, offsetof(ngx_chain_t, next));
    }
}

void ngxpool_link_revived(ngx_pool_t *pool, ngx_chain_t *link)
{
    if (is_guarded(pool)) {
        sanitizer_allow(link, sizeof(*link));
    }
}
