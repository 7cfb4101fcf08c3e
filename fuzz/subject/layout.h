/*
 * The public fields of nginx's pool. Those functions that take a subject serve any pool: an opaque
 * one has no header and no free space. The others are for a subject with `has_layout` alone.
 */
#ifndef POOLPROOF_LAYOUT_H
#define POOLPROOF_LAYOUT_H

#include "fuzz/subject/subject.h"

/* The free bytes of a block. A pool is its own first block. */
typedef struct {
    u_char *last;
    u_char *end;
} space_t;

/* What a walk gives in place of a count, if the list leaves live memory or goes round. */
#define LAYOUT_ASTRAY SIZE_MAX

size_t layout_header_size(const subject_t *subject);
space_t layout_space(const subject_t *subject, const void *block);

/* The block whose free space begins at `end`, or NULL. */
const void *layout_block_behind(const subject_t *subject, const void *pool, const u_char *end);

/* The block that the pool took last. For another block policy than nginx's, this is a guess. */
const void *layout_newest_block(const subject_t *subject, const void *pool);

void layout_move_cursor(void *pool, ptrdiff_t bytes);
size_t layout_threshold(const void *pool);

/* The fields that callers edit. */
ngx_log_t **layout_log(void *pool);
ngx_pool_cleanup_t **layout_cleanups(void *pool);
ngx_chain_t **layout_links(void *pool);

/* Count the blocks, up to `most`; and the large allocations that are live. */
size_t layout_count_blocks(const void *pool, size_t most);
size_t layout_count_large(const void *pool);

/* Whether a large allocation starts at `p`, among the `newest` records. */
bool layout_lists_large(const void *pool, const void *p, size_t newest);

/* Whether all these bytes lie in one live backing chunk. */
bool is_backed(const void *at, size_t size);

#endif
