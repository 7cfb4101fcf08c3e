#include "fuzz/subject/calls.h"

bool subject_offers(const subject_t *subject, op_code_t code)
{
    /* The words of the table's column `needs`. */
#define ANY true
#define LAYOUT subject->has_layout
#define LISTED subject->lists_cleanups
#define HAS(name) (subject->name != NULL)
#define NGX(name) HAS(ngx_##name)
#define EXT(name) HAS(ngxpool_##name)
#define GLUE(name) HAS(adapter.name)
#define PACKS subject_packs(subject)
#define CACHE (EXT(cache_set_limit) && EXT(cache_trim) && EXT(cache_size))
#define AS_CASE(number, id, name, needs, ...) \
    case number:                              \
        return needs;

    switch (code) {
        OPERATIONS(AS_CASE) /* NOLINT(bugprone-branch-clone): many rows need the same. */
    default:
        return false;
    }
}

void *subject_create(const subject_t *subject, void *parent, size_t size, ngx_log_t *log)
{
    if (!subject->has_layout) {
        return parent != NULL ? subject->adapter.create_child(parent, size)
                              : subject->adapter.create(size);
    }
    return parent != NULL ? subject->ngxpool_create_child(parent, size)
                          : subject->ngx_create_pool(size, log);
}

void *subject_alloc(const subject_t *subject, way_t way, void *pool, size_t size, size_t alignment)
{
    const poolproof_adapter_t *glue = subject->has_layout ? NULL : &subject->adapter;

    switch (way) {
    case WAY_UNALIGNED:
        return glue != NULL ? glue->alloc_unaligned(pool, size) : subject->ngx_pnalloc(pool, size);
    case WAY_ZEROED:
        return glue != NULL ? glue->alloc_zeroed(pool, size) : subject->ngx_pcalloc(pool, size);
    case WAY_ALIGNED:
        return glue != NULL ? glue->alloc_aligned(pool, size, alignment)
                            : subject->ngxpool_alloc_aligned(pool, size, alignment);
    case WAY_ALIGNED_LARGE:
        return glue != NULL ? glue->alloc_aligned(pool, size, alignment)
                            : subject->ngx_pmemalign(pool, size, alignment);
    default:
        return glue != NULL ? glue->alloc(pool, size) : subject->ngx_palloc(pool, size);
    }
}

void *subject_resize(const subject_t *subject, void *pool, void *p, size_t old_size, size_t size)
{
    return subject->has_layout ? subject->ngxpool_realloc(pool, p, old_size, size)
                               : subject->adapter.resize(pool, p, old_size, size);
}

void subject_reset(const subject_t *subject, void *pool)
{
    if (subject->has_layout) {
        subject->ngx_reset_pool(pool);
    } else {
        subject->adapter.reset(pool);
    }
}

void subject_destroy(const subject_t *subject, void *pool)
{
    if (subject->has_layout) {
        subject->ngx_destroy_pool(pool);
    } else {
        subject->adapter.destroy(pool);
    }
}

size_t subject_cached(const subject_t *subject)
{
    return subject->ngxpool_cache_size != NULL ? subject->ngxpool_cache_size() : 0;
}

void subject_trim(const subject_t *subject)
{
    if (subject->ngxpool_cache_trim != NULL) {
        subject->ngxpool_cache_trim();
    }
}
