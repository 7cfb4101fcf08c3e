/* What any region allocator does, whether it has nginx's API or an adapter. Pools are opaque. */
#ifndef POOLPROOF_SUBJECT_CALLS_H
#define POOLPROOF_SUBJECT_CALLS_H

#include "fuzz/script/operations.h"
#include "fuzz/subject/subject.h"

typedef enum {
    WAY_PLAIN,
    WAY_UNALIGNED,
    WAY_ZEROED,
    WAY_ALIGNED,
    WAY_ALIGNED_LARGE /* Of any size, it is an allocation that ngx_pfree accepts. */
} way_t;

/* Whether the subject has what the operation's row says that it needs. */
bool subject_offers(const subject_t *subject, op_code_t code);

/*
 * Whether it makes ngxpool's promises about its blocks: the free space follows the newest object
 * into any block, and a pool's size is more than a hint.
 */
static inline bool subject_packs(const subject_t *subject)
{
    return subject->ngxpool_set_layout != NULL;
}

/* Each returns NULL for a failure. `parent` may be NULL, and `alignment` serves the last two ways.
 */
void *subject_create(const subject_t *subject, void *parent, size_t size, ngx_log_t *log);
void *subject_alloc(const subject_t *subject, way_t way, void *pool, size_t size, size_t alignment);
void *subject_resize(const subject_t *subject, void *pool, void *p, size_t old_size, size_t size);

void subject_reset(const subject_t *subject, void *pool);
void subject_destroy(const subject_t *subject, void *pool);

/* The bytes in the calling thread's cache, and a call that empties it. Any subject will do. */
size_t subject_cached(const subject_t *subject);
void subject_trim(const subject_t *subject);

#endif
