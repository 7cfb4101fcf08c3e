/*
 * The reference model: what a pool promises, with one malloc for each object.
 *
 * It is written to be read, not to be fast, and shares nothing with core/. Each ref_x models ngx_x
 * or ngxpool_x, and fails only for a request that no pool could serve: then it returns NULL or
 * false and changes nothing. What a caller cannot observe, such as blocks and capacities, is
 * absent. `mark` fields are the caller's.
 */
#ifndef POOLPROOF_REFERENCE_H
#define POOLPROOF_REFERENCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Requests of this many bytes or more are refused. */
#define REF_TOO_LARGE ((size_t)1 << 31)

extern size_t ref_pagesize;

/* ---- Heap. The caller frees the result. ---- */

void *ref_alloc(size_t size);
void *ref_memalign(size_t alignment, size_t size);

/* ---- Pool ---- */

typedef struct ref_cleanup {
    void (*handler)(void *data);
    void *data;
    struct ref_cleanup *next;
    void *mark;
} ref_cleanup_t;

typedef struct {
    int fd;
    const char *name;
} ref_cleanup_file_t;

/* A place in a circular list. */
typedef struct ref_ring {
    struct ref_ring *older;
    struct ref_ring *newer;
} ref_ring_t;

typedef struct {
    ref_ring_t siblings;
    ref_ring_t children;
    ref_ring_t objects;
    void *large; /* A tsearch tree of the addresses that ref_pfree accepts. */
    size_t large_count;
    size_t threshold;
    size_t limit;
    ref_cleanup_t *cleanup;
} ref_pool_t;

/* The caller destroys it, unless its parent goes first. `parent` may be NULL. */
ref_pool_t *ref_create_pool(size_t size, ref_pool_t *parent);
void ref_destroy_pool(ref_pool_t *pool);
void ref_reset_pool(ref_pool_t *pool);

/* A pool whose handler destroys its parent leaves that parent first. */
void ref_leave_parent(ref_pool_t *pool);

void *ref_palloc(ref_pool_t *pool, size_t size);
void *ref_pmemalign(ref_pool_t *pool, size_t size, size_t alignment);
void *ref_alloc_aligned(ref_pool_t *pool, size_t size, size_t alignment);
void *ref_realloc(ref_pool_t *pool, void *p, size_t size);

/* Whether `p` is a live large allocation of the pool; and, for ref_pfree, now is no more. */
bool ref_is_large(const ref_pool_t *pool, const void *p);
bool ref_pfree(ref_pool_t *pool, void *p);

/* Zeroed room for `count` times `size` bytes, which ref_pfree never accepts. */
void *ref_storage(ref_pool_t *pool, size_t count, size_t size);

typedef struct {
    size_t large_allocations; /* Those that ref_pfree accepts. */
    size_t cleanups;
    size_t children;
} ref_stats_t;

ref_stats_t ref_stats(const ref_pool_t *pool);

ref_cleanup_t *ref_pool_cleanup_add(ref_pool_t *pool, size_t size);
void ref_pool_cleanup_file(void *data);
void ref_pool_delete_file(void *data);
void ref_pool_run_cleanup_file(ref_pool_t *pool, int fd);

/* ---- Arrays and lists. To a caller, both are a sequence of elements. ---- */

typedef struct {
    unsigned char *elts;
    size_t nelts;
    size_t size;
    size_t room; /* In bytes. */
    ref_pool_t *pool;
} ref_array_t;

typedef ref_array_t ref_list_t;

ref_array_t *ref_array_create(ref_pool_t *pool, size_t n, size_t size);
void *ref_array_push_n(ref_array_t *array, size_t n);

ref_list_t *ref_list_create(ref_pool_t *pool, size_t n, size_t size);
void *ref_list_push(ref_list_t *list);

/* ---- Buffers and chains ---- */

/* nginx's flag bits, in its order. */
enum {
    REF_TEMPORARY = 1 << 0,
    REF_MEMORY = 1 << 1,
    REF_MMAP = 1 << 2,
    REF_IN_FILE = 1 << 4,
    REF_FLUSH = 1 << 5,
    REF_SYNC = 1 << 6,
    REF_LAST_BUF = 1 << 7
};

typedef struct {
    unsigned char *start;
    size_t pos; /* pos, last and end are offsets from start. */
    size_t last;
    size_t end;
    int64_t file_pos;
    int64_t file_last;
    int fd;
    unsigned tag;
    unsigned flags;
    void *mark;
} ref_buf_t;

typedef struct ref_chain {
    ref_buf_t *buf;
    struct ref_chain *next;
} ref_chain_t;

ref_buf_t *ref_calloc_buf(ref_pool_t *pool);
ref_buf_t *ref_create_temp_buf(ref_pool_t *pool, size_t size);

bool ref_buf_in_memory(const ref_buf_t *buf);
bool ref_buf_in_memory_only(const ref_buf_t *buf);
bool ref_buf_special(const ref_buf_t *buf);
bool ref_buf_sync_only(const ref_buf_t *buf);
int64_t ref_buf_size(const ref_buf_t *buf);

/* Links are never reused: one that is freed is simply forgotten until the pool goes. */
ref_chain_t *ref_alloc_chain_link(ref_pool_t *pool, ref_buf_t *buf);
ref_chain_t *ref_create_chain_of_bufs(ref_pool_t *pool, intptr_t num, size_t size);
ref_chain_t *ref_chain_get_free_buf(ref_pool_t *pool, ref_chain_t **free_links);

/* Copies at most `most` links, to follow a pool that failed part way. */
void ref_chain_add_copy(ref_pool_t *pool, ref_chain_t **chain, const ref_chain_t *in, size_t most);

/* Returns the number of links that went back to the pool. */
size_t ref_chain_update_chains(ref_chain_t **free_links, ref_chain_t **busy, ref_chain_t **out,
                               unsigned tag);

ref_chain_t *ref_chain_update_sent(ref_chain_t *in, int64_t sent);
int64_t ref_chain_coalesce_file(ref_chain_t **in, int64_t limit);

#endif
