/*
 * One run of a script: both sides' things, and the checks that all operations share.
 *
 * The subject goes first in every call, and the reference follows its outcome. A failed check does
 * not return: it fills in the finding and jumps out of the run, leaving the subject as it is.
 */
#ifndef POOLPROOF_RUN_H
#define POOLPROOF_RUN_H

#include "fuzz/oracle/oracle.h"
#include "fuzz/subject/backing.h"
#include "fuzz/subject/log.h"
#include "reference/reference.h"

#include <setjmp.h>

typedef struct pool pool_t;
typedef struct cleanup cleanup_t;

/* Bytes that the subject handed out, and that nothing else may overlap. */
typedef struct region {
    u_char *at;
    size_t size;
    const u_char *model; /* What the first `compared` bytes must equal. */
    size_t compared;
    const char *what; /* The kind of object, as signatures name it. */
    bool claimed;
    bool large;
    bool uncounted; /* Another region may stand for the same bytes. */
    struct region *next;
} region_t;

/* The head of all that a handle can name. */
typedef struct thing {
    kind_t kind;
    bool dead;
    pool_t *pool;
    struct thing *next; /* In its pool. */
} thing_t;

struct pool {
    thing_t thing;
    ngx_pool_t *subject;
    ref_pool_t *model;
    region_t header;
    size_t size;
    subject_log_t *log; /* NULL while the pool's is. */
    bool custom;        /* Its memory must come from the script's allocator. */
    bool reclaims;

    thing_t *things;
    region_t *regions;
    size_t region_count;
    size_t handlers;  /* Ours that are still to run. */
    bool handler_ran; /* Since it was created or reset. */

    size_t small_asked; /* Since it was created or reset, with padding. */
    size_t small_peak;
    size_t large_asked; /* Live. */
    size_t large_count;
    size_t large_peak;  /* Of large_count. */
    uint64_t allowance; /* The bytes that it may hold for all that. */

    pool_t *parent;
    pool_t *youngest_child; /* Dead ones stay on the list until their parent goes. */
    pool_t *older_sibling;
    bool adopted; /* An armed cleanup will destroy it. */
    pool_t *next_doomed;
    pool_t *next_made;
};

/* From palloc and its kin, or from the heap. */
typedef struct {
    thing_t thing;
    region_t *region;
    u_char *model;
    uint64_t died_at; /* The count of claims by then. */
} object_t;

/* An array or a list. */
typedef struct {
    thing_t thing;
    ngx_array_t *array;
    ngx_list_t *list;
    ngx_array_t seen; /* An array's header after the last operation on it. */
    ref_array_t *model;
    region_t *header;  /* NULL if the header is the caller's. */
    region_t *storage; /* An array's; NULL while it is the caller's. */
    size_t moves;
    size_t first_capacity;
} sequence_t;

typedef struct {
    thing_t thing;
    ngx_buf_t *subject;
    ref_buf_t *model;
    u_char *start;
    ngx_file_t *file;
} buf_t;

typedef struct {
    thing_t thing;
    ngx_chain_t *subject;
    ref_chain_t *model;
    ngx_chain_t **subject_end; /* Where the next link goes, so appending needs no walk. */
    ref_chain_t **model_end;
    size_t length;
} chain_t;

typedef enum {
    SIDE_SUBJECT,
    SIDE_MODEL
} side_t;

typedef struct {
    int fd;
    bool closed; /* And its number was taken again. */
    char *name;
} descriptor_t;

typedef struct {
    descriptor_t sides[2];
    bool deletes;
    bool in_use;
} file_t;

enum {
    MOST_FILES = 32,
    MOST_FACTS = 6,
    LARGEST_STACK = 1 << 24 /* Of the storage that a script may say is the caller's. */
};

/* A handler ran, and saw these files open. */
typedef struct {
    uint32_t cleanup;
    uint32_t open_files;
} event_t;

typedef struct {
    event_t *items;
    size_t count;
    size_t capacity;
} events_t;

/* The subject call that is under way. */
typedef struct {
    pool_t *pool;
    size_t asked;
    backing_totals_t before;
    unsigned lines_before[2];
    bool has_stats;
    ngxpool_stats_t stats;
} call_t;

typedef struct {
    const oracle_t *oracle;
    const subject_t *subject;
    finding_t *finding;
    jmp_buf escape;
    position_t position;
    bool strict;
    bool packed; /* Strict, and without red zones: resources are checked. */
    bool is_ngxpool;
    bool abandoned; /* After a finding. */
    bool disturbed; /* By a sweep's failure, so expectations no longer hold. */

    const op_t *op;
    thing_t **handles;
    thing_t *args[MAX_ARGS];
    pool_t *pool; /* That the first argument is, or lives in. */
    thing_t *result;
    outcome_t last_outcome;
    uint64_t state; /* A hash of what this operation was seen to do. */
    unsigned facts;

    struct slab *slabs;
    pool_t *pools;
    size_t open_pools;
    thing_t *heap;
    size_t heap_bytes;
    size_t heap_objects;
    uint64_t claims;
    uint64_t allowance;
    size_t cache_limit;
    bool has_limits;
    size_t cached_size; /* Of the pool that the last operation destroyed into the cache, or 0. */
    subject_log_t logs[2];

    cleanup_t **cleanups;
    size_t cleanup_count;
    size_t cleanup_capacity;
    uint64_t cleanups_run;
    events_t events[2];
    file_t files[MOST_FILES];
    size_t files_in_use;
    bool winding_down;
    region_t *expendable; /* Claimed, but the call under way may free it. */
} run_t;

/* Handlers and hooks have no other way to find it. */
extern run_t run;

/* An operation carries out run.op, on run.args, and may set run.result. */
#define AS_PROTOTYPE(number, id, name, ...) outcome_t op_##name(void);
OPERATIONS(AS_PROTOTYPE)
#undef AS_PROTOTYPE

/* Argument `i` as a size. What a 32-bit size_t cannot hold is as impossible as SIZE_MAX. */
static inline size_t size_arg(size_t i)
{
    return run.op->args[i] > SIZE_MAX ? SIZE_MAX : (size_t)run.op->args[i];
}

static inline size_t capped_mul(size_t a, size_t b)
{
    size_t product;

    return __builtin_mul_overflow(a, b, &product) ? SIZE_MAX : product;
}

static inline size_t capped_add(size_t a, size_t b)
{
    return a > SIZE_MAX - b ? SIZE_MAX : a + b;
}

static inline size_t at_most(size_t value, size_t limit)
{
    return value < limit ? value : limit;
}

/* ---- run.c ---- */

/* Zeroed memory that lasts until the run ends. */
void *run_alloc(size_t size);

/* A zeroed thing of `size` bytes, put on its pool's list unless `pool` is NULL. */
void *new_thing(kind_t kind, pool_t *pool, size_t size);

/*
 * Mixes a fact into the state that guides an engine. Only an operation's first few count, or each
 * turn of a loop would make a new state, and the corpus would fill with noise.
 */
static inline void observe(uint64_t fact)
{
    if (run.facts++ < MOST_FACTS) {
        run.state = (run.state + fact + 1) * UINT64_C(0x9e3779b97f4a7c15);
    }
}

/* As observe, for a number of which only the magnitude matters. */
static inline void observe_magnitude(uint64_t number)
{
    observe((uint64_t)__builtin_clzll(number | 1) / 2);
}

void reached(rare_path_t path);

/* ---- finding.c ---- */

/*
 * Ends the run with a finding. The format gives what was expected and what was found, with a
 * newline between. The signature is the check, then `signer`; NULL stands for the operation.
 */
_Noreturn __attribute__((format(printf, 3, 4))) void fail_as(const char *check, const char *signer,
                                                             const char *format, ...);

#define fail(check, ...) fail_as(check, NULL, __VA_ARGS__)

/* Every allocating call goes through palloc, and a fault there should have one signature. */
#define ALLOCATION "palloc"

void expect_equal(const char *check, const char *what, uint64_t expected, uint64_t actual);

/* ---- occupancy.c: one bit for each byte of backing memory ---- */

void occupancy_clear(void);
void occupancy_set(const void *at, size_t size, bool occupied);
bool occupancy_any(const void *at, size_t size);

/* ---- regions.c ---- */

/* Checks that the subject could give out these bytes, and keeps them as a region of `pool`. */
region_t *claim(pool_t *pool, void *at, size_t size, size_t alignment, const char *what);

/* As claim, into a region that exists. `pool` is NULL for the heap. */
void claim_into(region_t *region, pool_t *pool, size_t alignment, const char *signer);

void unclaim(region_t *region);

/* Gives both copies a pattern that no other object has. */
void fill(u_char *subject, u_char *model, size_t size);

/* Fills the whole region, and has it compared with `model` from now on. */
void fill_region(region_t *region, u_char *model);

void compare_bytes(const void *subject, const void *model, size_t size, const char *what);
void verify_region(const region_t *region);

/* With red zones, ASan must be ready to report an access at `p`, which is `where`. */
void check_watched(const void *p, const char *where);

/* The same for the bytes on both sides of a region. */
void check_red_zones(const region_t *region);

void check_zeroed(const u_char *at, size_t size);

/* Whether all these bytes lie in one live backing chunk. */
bool is_backed(const void *at, size_t size);

/* ---- calls.c: the rules of success and failure ---- */

/* Just before a subject call that may fail. `asked` is about the most bytes that it needs. */
call_t begin_call(pool_t *pool, size_t asked);

/* Just after it. Returns false if it failed with a good cause, so the reference must stay put. */
bool must_follow(const call_t *call, bool succeeded);

/* Whether a call gave NGX_OK. It is a finding if it gave neither that nor NGX_ERROR. */
bool status_is_ok(ngx_int_t status);

/* After the reference followed. It is a finding if only one side succeeded. */
void compare_outcomes(const call_t *call, bool succeeded, bool model_succeeded);

/* The same, and returns whether both did. */
static inline bool agree(const call_t *call, bool succeeded, bool model_succeeded)
{
    compare_outcomes(call, succeeded, model_succeeded);
    return succeeded && model_succeeded;
}

/* ---- resources.c ---- */

/* Counts a new region, or a large one that went back, towards what the pool may hold. */
void account_region(pool_t *pool, region_t *region, size_t alignment);
void account_release(pool_t *pool, const region_t *region);
void account_small(pool_t *pool, size_t bytes);

/* After a reset, or with `destroyed` after the pool's end. */
void account_emptied(pool_t *pool, bool destroyed);

/* The backing bytes that pools hold: all but the cache's and the heap objects'. */
size_t bytes_held(void);

void check_resources(void);
void check_no_leak(void);

/* Whether a limit is a good cause for the pool to refuse `asked` bytes. */
bool near_limit(const pool_t *pool, size_t asked);
void check_limits(const pool_t *pool);

/* ---- ops_pool.c ---- */

/* Compares all that lives in the pool. */
void verify_pool(pool_t *pool);

/* As verify_pool for contents alone, while its memory may be going. */
void verify_contents(const pool_t *pool);

/* Verifies a pool's tree and gives up its claims; with `whole`, the pool's own header too. */
pool_t *doom(pool_t *root, bool whole);

/* Once both sides are done with the pools that doom returned. */
void bury(pool_t *doomed, const pool_t *survivor);

void end_pool(pool_t *pool);

/* ---- ops_cursor.c ---- */

/* The free space that begins at `end`, in the pool or in one of nginx's later blocks; or NULL. */
const ngx_pool_data_t *free_space_at(const pool_t *pool, const u_char *end);

/* Whether a live large allocation starts at `p`, among the pool's newest. */
bool listed_as_large(const pool_t *pool, const void *p);

/* The first `most` bytes of the free space are the subject's, and in no object. */
void check_free_space(const pool_t *pool, size_t most);

size_t count_blocks(const pool_t *pool, size_t most);
size_t count_large(const pool_t *pool);
void check_invariants(const pool_t *pool);

/* ---- ops_object.c and ops_heap.c ---- */

/* Allocates on both sides as the operation `code` does. Returns NULL if both failed. */
object_t *allocate(pool_t *pool, op_code_t code, size_t size, size_t alignment);

object_t *new_object(pool_t *pool, void *at, u_char *model, size_t size, size_t alignment);
void free_heap_object(object_t *object);

/* ---- ops_array.c, ops_list.c, ops_buf.c, ops_chain.c ---- */

void verify_array(const sequence_t *sequence);
void verify_list(const sequence_t *sequence);
void verify_buf(const buf_t *buf);
void verify_chain(chain_t *chain);

/* Room for a header that the caller owns. */
void *caller_memory(pool_t *pool, size_t count, size_t size);

/* Takes in a new buffer, and compares it. The caller claims its storage. */
buf_t *new_buf(pool_t *pool, ngx_buf_t *subject, ref_buf_t *model);

void write_buf(buf_t *buf, size_t size);
void give_file(buf_t *buf, unsigned id, int64_t from, int64_t length);
void tag_buf(buf_t *buf, unsigned tag);
ngx_buf_tag_t tag_of(unsigned tag);

/* ---- links.c ---- */

typedef struct {
    ngx_chain_t *rest; /* What pool->chain must be once the lent links are used. */
    size_t count;
} loan_t;

/* Before a call that needs `count` links: gives up the claims on those that it should reuse. */
loan_t lend_links(pool_t *pool, size_t count);

void claim_link(pool_t *pool, ngx_chain_t *link);

/* After it: checks that they were used, or claims what is back on pool->chain. */
void settle_links(pool_t *pool, loan_t loan, bool succeeded);

void check_links_returned(const pool_t *pool, const ngx_chain_t *old_head, size_t count);

/* ---- ops_cleanup.c ---- */

void verify_cleanups(const pool_t *pool);

/* Both sides' handlers must have run alike since the last comparison. */
void compare_events(void);

/* After the pool that `thing` lives in was reset or destroyed on both sides. */
void finish_cleanup(thing_t *thing);

/* ---- files.c ---- */

/* Opens a descriptor for each side; NULL if too many are open. */
file_t *open_file(bool deletes, bool exists);

/* A bit for each file that this side has not closed. */
uint32_t open_files(side_t side);

void compare_files(void);

/* Checks that the numbers taken again survived, and closes all. */
void release_file(file_t *file);
void release_all_files(void);

int close_for_subject(int fd);

/* ---- profile.c ---- */

/* Whether the subject has what the operation needs. */
bool subject_offers(const subject_t *subject, op_code_t code);

/* Whether the profile allows run.op now. */
bool profile_allows(void);

#endif
