/*
 * The table of operations. The parser, the printer, the encoder, the mutator, the oracle and the C
 * writer all read it, so a new operation is a row here, a function on each side and a check.
 *
 * Numbers are stored in corpora. Never change a row's number or arguments, and never reuse a
 * number.
 */
#ifndef POOLPROOF_OPERATIONS_H
#define POOLPROOF_OPERATIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What a handle names. */
typedef enum {
    KIND_NONE,
    KIND_POOL,
    KIND_OBJECT,
    KIND_HEAP,
    KIND_CLEANUP,
    KIND_ARRAY,
    KIND_LIST,
    KIND_BUF,
    KIND_CHAIN,
    KIND_COUNT
} kind_t;

typedef enum {
    ARG_NONE,
    /* Handles. */
    ARG_POOL,
    ARG_OBJECT,
    ARG_ADDRESS, /* An object of any pool, dead or alive, or `null`. */
    ARG_HEAP,
    ARG_CLEANUP,
    ARG_ARRAY,
    ARG_LIST,
    ARG_BUF,
    ARG_CHAIN,
    /* Numbers. */
    ARG_POOL_SIZE,
    ARG_SIZE,
    ARG_ALIGNMENT,
    ARG_COUNT,
    ARG_ELEMENT,
    ARG_BYTES,
    ARG_LIMIT,
    ARG_OFFSET,
    ARG_FLAGS,
    ARG_ID,
    ARG_TURNS,
    /* Words. */
    ARG_MODE,
    ARG_PAGE,
    ARG_SPACING,
    ARG_ACTION,
    ARG_FILE,
    ARG_TWIN,
    ARG_PLACE,
    ARG_MACRO,
    ARG_LOG,
    ARG_SWITCH,
    ARG_OUTCOME,
    ARG_TYPE_COUNT
} arg_type_t;

/* The values of words, in the order of their lists in operations.c. */
/* clang-format off */
typedef enum { MODE_PACKED, MODE_CACHED, MODE_RED_ZONES, MODE_COUNT } run_mode_t;
enum { PAGE_4K, PAGE_16K, PAGE_64K };
enum { SPACING_APART, SPACING_TIGHT };
enum { ACTION_NOTE, ACTION_NONE, ACTION_ALLOCATE, ACTION_ADD };
enum { FILE_PRESENT, FILE_MISSING };
enum { TWIN_NO, TWIN_YES };
enum { PLACE_STACK, PLACE_POOL };
enum { MACRO_OURS, MACRO_NGINX };
enum { LOG_OTHER, LOG_NULL };
enum { SWITCH_ON, SWITCH_OFF };
typedef enum { OUTCOME_OK, OUTCOME_FAILED, OUTCOME_DECLINED, OUTCOME_SKIPPED } outcome_t;
/* clang-format on */

/* The mutator gives each script a random subset of these. */
typedef enum {
    FAMILY_SETUP,
    FAMILY_POOL,
    FAMILY_HEAP,
    FAMILY_LARGE,
    FAMILY_CLEANUP,
    FAMILY_ARRAY,
    FAMILY_LIST,
    FAMILY_CHAIN,
    FAMILY_CURSOR,
    FAMILY_EXTENSION,
    FAMILY_EXPECT,
    FAMILY_COUNT
} family_t;

enum {
    ALLOCATES = 1 << 0,   /* It takes `fail=`. */
    REPEATS = 1 << 1,     /* It takes `times=`. */
    OPTIONAL = 1 << 2,    /* Its last argument may be left out, and is then 0. */
    ENDS = 1 << 3,        /* Its first argument is dead afterwards. */
    EMPTIES = 1 << 4,     /* All that lives in its first argument is dead afterwards. */
    ADOPTS = 1 << 5,      /* Its second argument will die with its first. */
    COMES_FIRST = 1 << 6, /* It stands before all other operations, once. */
    DISTINCT = 1 << 7,    /* Its handles differ from each other. */
    MANY = ALLOCATES | REPEATS
};

/*
 * number, ID, name, family, weight in the mutator, result, traits, arguments.
 * docs/scripts.md says what each one does.
 */
/* clang-format off */
#define OPERATIONS(X) \
    X( 1, CREATE_POOL,            create_pool,            POOL,      2, POOL,    ALLOCATES,            ARG_POOL_SIZE) \
    X( 2, DESTROY_POOL,           destroy_pool,           POOL,      2, NONE,    ALLOCATES | ENDS,     ARG_POOL) \
    X( 3, RESET_POOL,             reset_pool,             POOL,      3, NONE,    MANY | EMPTIES,       ARG_POOL) \
    X( 4, PALLOC,                 palloc,                 POOL,     10, OBJECT,  MANY,                 ARG_POOL, ARG_SIZE) \
    X( 5, PNALLOC,                pnalloc,                POOL,      7, OBJECT,  MANY,                 ARG_POOL, ARG_SIZE) \
    X( 6, PCALLOC,                pcalloc,                POOL,      6, OBJECT,  MANY,                 ARG_POOL, ARG_SIZE) \
    X( 7, PMEMALIGN,              pmemalign,              LARGE,    10, OBJECT,  MANY,                 ARG_POOL, ARG_SIZE, ARG_ALIGNMENT) \
    X( 8, PFREE,                  pfree,                  LARGE,    20, NONE,    ALLOCATES | OPTIONAL, ARG_POOL, ARG_ADDRESS, ARG_BYTES) \
    X( 9, ALLOC,                  alloc,                  HEAP,      2, HEAP,    ALLOCATES,            ARG_SIZE) \
    X(10, CALLOC,                 calloc,                 HEAP,      2, HEAP,    ALLOCATES,            ARG_SIZE) \
    X(11, MEMALIGN,               memalign,               HEAP,      2, HEAP,    ALLOCATES,            ARG_ALIGNMENT, ARG_SIZE) \
    X(12, FREE,                   free,                   HEAP,      2, NONE,    ENDS,                 ARG_HEAP) \
    X(13, POOL_CLEANUP_ADD,       pool_cleanup_add,       CLEANUP,  20, CLEANUP, MANY | OPTIONAL,      ARG_POOL, ARG_SIZE, ARG_ACTION) \
    X(14, POOL_CLEANUP_FILE,      pool_cleanup_file,      CLEANUP,   6, CLEANUP, ALLOCATES,            ARG_POOL) \
    X(15, POOL_DELETE_FILE,       pool_delete_file,       CLEANUP,   2, CLEANUP, ALLOCATES | OPTIONAL, ARG_POOL, ARG_FILE) \
    X(16, POOL_RUN_CLEANUP_FILE,  pool_run_cleanup_file,  CLEANUP,   8, NONE,    OPTIONAL,             ARG_POOL, ARG_CLEANUP, ARG_TWIN) \
    X(17, CLEANUP_DESTROY_POOL,   cleanup_destroy_pool,   CLEANUP,   3, CLEANUP, ALLOCATES | ADOPTS | DISTINCT, ARG_POOL, ARG_POOL) \
    X(18, CLEANUP_UNLINK,         cleanup_unlink,         CLEANUP,   2, NONE,    ENDS,                 ARG_CLEANUP) \
    X(19, CLEANUP_DISARM,         cleanup_disarm,         CLEANUP,   2, NONE,    0,                    ARG_CLEANUP) \
    X(20, ARRAY_CREATE,           array_create,           ARRAY,     8, ARRAY,   ALLOCATES,            ARG_POOL, ARG_COUNT, ARG_ELEMENT) \
    X(21, ARRAY_INIT,             array_init,             ARRAY,     3, ARRAY,   ALLOCATES,            ARG_POOL, ARG_COUNT, ARG_ELEMENT) \
    X(22, ARRAY_DESTROY,          array_destroy,          ARRAY,     4, NONE,    ALLOCATES | ENDS,     ARG_ARRAY) \
    X(23, ARRAY_PUSH,             array_push,             ARRAY,    20, NONE,    MANY,                 ARG_ARRAY) \
    X(24, ARRAY_PUSH_N,           array_push_n,           ARRAY,    12, NONE,    MANY,                 ARG_ARRAY, ARG_COUNT) \
    X(25, ARRAY_BY_HAND,          array_by_hand,          ARRAY,     2, ARRAY,   ALLOCATES | OPTIONAL, ARG_POOL, ARG_COUNT, ARG_ELEMENT, ARG_PLACE) \
    X(26, ARRAY_COPY,             array_copy,             ARRAY,     2, NONE,    0,                    ARG_ARRAY) \
    X(27, ARRAY_TRUNCATE,         array_truncate,         ARRAY,     2, NONE,    0,                    ARG_ARRAY, ARG_COUNT) \
    X(28, LIST_CREATE,            list_create,            LIST,      5, LIST,    ALLOCATES,            ARG_POOL, ARG_COUNT, ARG_ELEMENT) \
    X(29, LIST_INIT,              list_init,              LIST,      2, LIST,    ALLOCATES,            ARG_POOL, ARG_COUNT, ARG_ELEMENT) \
    X(30, LIST_PUSH,              list_push,              LIST,     20, NONE,    MANY,                 ARG_LIST) \
    X(31, LIST_BY_HAND,           list_by_hand,           LIST,      2, LIST,    0,                    ARG_POOL, ARG_COUNT, ARG_ELEMENT) \
    X(32, LIST_COPY,              list_copy,              LIST,      2, NONE,    0,                    ARG_LIST) \
    X(33, LIST_CUT,               list_cut,               LIST,      2, NONE,    0,                    ARG_LIST, ARG_COUNT) \
    X(34, ALLOC_BUF,              alloc_buf,              CHAIN,     1, BUF,     ALLOCATES,            ARG_POOL) \
    X(35, CALLOC_BUF,             calloc_buf,             CHAIN,     3, BUF,     ALLOCATES,            ARG_POOL) \
    X(36, CREATE_TEMP_BUF,        create_temp_buf,        CHAIN,     4, BUF,     ALLOCATES,            ARG_POOL, ARG_SIZE) \
    X(37, BUF_SIZE,               buf_size,               CHAIN,     1, NONE,    0,                    ARG_BUF) \
    X(38, BUF_IN_MEMORY,          buf_in_memory,          CHAIN,     1, NONE,    0,                    ARG_BUF) \
    X(39, BUF_IN_MEMORY_ONLY,     buf_in_memory_only,     CHAIN,     1, NONE,    0,                    ARG_BUF) \
    X(40, BUF_SPECIAL,            buf_special,            CHAIN,     1, NONE,    0,                    ARG_BUF) \
    X(41, BUF_SYNC_ONLY,          buf_sync_only,          CHAIN,     1, NONE,    0,                    ARG_BUF) \
    X(42, BUF_WRITE,              buf_write,              CHAIN,     3, NONE,    0,                    ARG_BUF, ARG_BYTES) \
    X(43, BUF_READ,               buf_read,               CHAIN,     2, NONE,    0,                    ARG_BUF, ARG_BYTES) \
    X(44, BUF_FLAGS,              buf_flags,              CHAIN,     7, NONE,    0,                    ARG_BUF, ARG_FLAGS) \
    X(45, BUF_FILE,               buf_file,               CHAIN,     5, NONE,    0,                    ARG_BUF, ARG_ID, ARG_OFFSET, ARG_OFFSET) \
    X(46, BUF_TAG,                buf_tag,                CHAIN,     3, NONE,    0,                    ARG_BUF, ARG_ID) \
    X(47, CHAIN,                  chain,                  CHAIN,     2, CHAIN,   0,                    ARG_POOL) \
    X(48, ALLOC_CHAIN_LINK,       alloc_chain_link,       CHAIN,     8, NONE,    MANY,                 ARG_POOL, ARG_CHAIN, ARG_BUF) \
    X(49, FREE_CHAIN,             free_chain,             CHAIN,     5, NONE,    REPEATS | OPTIONAL,   ARG_POOL, ARG_CHAIN, ARG_MACRO) \
    X(50, CREATE_CHAIN_OF_BUFS,   create_chain_of_bufs,   CHAIN,     7, CHAIN,   ALLOCATES,            ARG_POOL, ARG_COUNT, ARG_ELEMENT) \
    X(51, CHAIN_GET_FREE_BUF,     chain_get_free_buf,     CHAIN,     6, BUF,     MANY | DISTINCT,      ARG_POOL, ARG_CHAIN, ARG_CHAIN) \
    X(52, CHAIN_ADD_COPY,         chain_add_copy,         CHAIN,     5, NONE,    ALLOCATES | DISTINCT, ARG_POOL, ARG_CHAIN, ARG_CHAIN) \
    X(53, CHAIN_UPDATE_CHAINS,    chain_update_chains,    CHAIN,     8, NONE,    DISTINCT,             ARG_POOL, ARG_CHAIN, ARG_CHAIN, ARG_CHAIN, ARG_ID) \
    X(54, CHAIN_UPDATE_CHAINS_4,  chain_update_chains_4,  CHAIN,     2, NONE,    DISTINCT,             ARG_CHAIN, ARG_CHAIN, ARG_CHAIN, ARG_ID) \
    X(55, CHAIN_UPDATE_SENT,      chain_update_sent,      CHAIN,     9, NONE,    0,                    ARG_CHAIN, ARG_OFFSET) \
    X(56, CHAIN_COALESCE_FILE,    chain_coalesce_file,    CHAIN,     9, NONE,    0,                    ARG_CHAIN, ARG_OFFSET) \
    X(57, CHAIN_BUF,              chain_buf,              CHAIN,     6, BUF,     0,                    ARG_CHAIN, ARG_COUNT) \
    X(58, CHAIN_WRITE,            chain_write,            CHAIN,     5, NONE,    0,                    ARG_CHAIN, ARG_BYTES) \
    X(59, CHAIN_FILE,             chain_file,             CHAIN,     7, NONE,    0,                    ARG_CHAIN, ARG_ID, ARG_OFFSET, ARG_OFFSET) \
    X(60, CHAIN_TAG,              chain_tag,              CHAIN,     2, NONE,    0,                    ARG_CHAIN, ARG_ID) \
    X(61, TAKE,                   take,                   CURSOR,    4, OBJECT,  0,                    ARG_POOL, ARG_BYTES) \
    X(62, GIVE_BACK,              give_back,              CURSOR,    4, NONE,    0,                    ARG_POOL, ARG_OBJECT, ARG_BYTES) \
    X(63, FILL_BLOCK,             fill_block,             POOL,      7, NONE,    0,                    ARG_POOL, ARG_BYTES) \
    X(64, SET_LOG,                set_log,                CURSOR,    2, NONE,    OPTIONAL,             ARG_POOL, ARG_LOG) \
    X(65, WALK,                   walk,                   CURSOR,    2, NONE,    0,                    ARG_POOL) \
    X(66, RING,                   ring,                   LARGE,     2, NONE,    ALLOCATES,            ARG_POOL, ARG_TURNS, ARG_TURNS) \
    X(67, MODE,                   mode,                   SETUP,     0, NONE,    COMES_FIRST,          ARG_MODE) \
    X(68, PAGE_SIZE,              page_size,              SETUP,     0, NONE,    COMES_FIRST,          ARG_PAGE) \
    X(69, BACKING,                backing,                SETUP,     0, NONE,    COMES_FIRST,          ARG_SPACING) \
    X(70, CACHE_SET_LIMIT,        cache_set_limit,        EXTENSION, 2, NONE,    0,                    ARG_LIMIT) \
    X(71, CACHE_TRIM,             cache_trim,             EXTENSION, 1, NONE,    0,                    ARG_NONE) \
    X(72, CREATE_CHILD,           create_child,           EXTENSION, 7, POOL,    ALLOCATES,            ARG_POOL, ARG_POOL_SIZE) \
    X(73, CREATE_WITH,            create_with,            EXTENSION, 2, POOL,    ALLOCATES,            ARG_POOL_SIZE) \
    X(74, SET_LIMIT,              set_limit,              EXTENSION, 5, NONE,    ALLOCATES,            ARG_POOL, ARG_LIMIT) \
    X(75, STATS,                  stats,                  EXTENSION, 4, NONE,    0,                    ARG_POOL) \
    X(76, ALLOC_ALIGNED,          alloc_aligned,          EXTENSION, 6, OBJECT,  MANY,                 ARG_POOL, ARG_SIZE, ARG_ALIGNMENT) \
    X(77, REALLOC,                realloc,                EXTENSION,12, OBJECT,  ALLOCATES,            ARG_POOL, ARG_ADDRESS, ARG_SIZE) \
    X(78, RECLAIM_ARRAYS,         reclaim_arrays,         EXTENSION, 4, NONE,    OPTIONAL,             ARG_POOL, ARG_SWITCH) \
    X(79, EXPECT,                 expect,                 EXPECT,    0, NONE,    0,                    ARG_OUTCOME) \
    X(80, EXPECT_MOVES,           expect_moves,           EXPECT,    0, NONE,    0,                    ARG_ARRAY, ARG_COUNT) \
    X(81, EXPECT_HELD,            expect_held,            EXPECT,    0, NONE,    0,                    ARG_POOL, ARG_LIMIT) \
    X(82, EXPECT_CLEANUPS_RUN,    expect_cleanups_run,    EXPECT,    0, NONE,    0,                    ARG_COUNT)
/* clang-format on */

typedef enum {
    OP_INVALID,
#define AS_CODE(number, id, ...) OP_##id = (number),
    OPERATIONS(AS_CODE)
#undef AS_CODE
    OP_LIMIT /* One more than the highest number. */
} op_code_t;

enum {
    MAX_ARGS = 5
};

typedef struct {
    const char *name;
    family_t family;
    unsigned weight;
    kind_t result;
    unsigned traits;
    arg_type_t args[MAX_ARGS + 1]; /* Ends with ARG_NONE. */
} operation_t;

typedef struct {
    const char *name;         /* As messages call it. */
    kind_t kind;              /* KIND_NONE unless it is a handle. */
    uint64_t max;             /* Of a number or a word. */
    const char *const *words; /* NULL unless it is a word. */
} argument_t;

/* The row of a code below OP_LIMIT. */
const operation_t *operation(unsigned code);

const argument_t *argument(arg_type_t type);

size_t operation_arg_count(const operation_t *row);

/* "a pool", "an object" and so on; and the letters that generated names of that kind begin with. */
const char *kind_name(kind_t kind);
const char *kind_prefix(kind_t kind);

#endif
