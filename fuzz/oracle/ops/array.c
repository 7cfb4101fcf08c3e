/* Arrays. Capacities are the subject's own business, but it must own what it says that it has. */
#include "fuzz/oracle/ops/container.h"
#include "fuzz/oracle/state/objects.h"
#include "fuzz/oracle/state/walks.h"
#include "fuzz/subject/calls.h"

enum {
    NEWEST_RECORDS = 64 /* A whole walk of pool->large would make a script quadratic. */
};

typedef struct {
    thing_t thing;
    ngx_array_t *subject;
    ngx_array_t seen; /* The header after the last operation on it. */
    ref_array_t *model;
    region_t *header;             /* NULL if the header is the caller's. */
    region_t *storage;            /* NULL while it is the caller's. */
    const region_t *older_header; /* That ngx_array_create made in this pool before. */
    size_t moves;
} array_t;

#define A name_at(run, array->thing.origin, KIND_ARRAY)
#define PHASE phase_at(array->thing.origin, false)

static void check_header(run_t *run, const array_t *array)
{
    const ngx_array_t *now = array->subject;

    PROVE(run, "%s->nelts == %s", A, said_size(run, array->model->nelts));
    expect_equal(run, CHECK_COUNT, "nelts", array->model->nelts, now->nelts);
    if (now->size != array->model->size || now->pool != array->thing.pool->subject) {
        PROVE(run, "%s->size == %s && %s->pool == %s", A, said_size(run, array->model->size), A,
              NAME_OF_POOL(run, array->thing.pool));
        fail(run, CHECK_FIELDS, "the array keeps its size and its pool\nit does not");
    }
    if (now->nelts > now->nalloc) {
        PROVE(run, "%s->nelts <= %s->nalloc", A, A);
        fail(run, CHECK_CAPACITY, "nelts, %zu, is at most nalloc\nnalloc is %zu",
             (size_t)now->nelts, (size_t)now->nalloc);
    }
}

static void remember_header(run_t *run, array_t *array)
{
    NOTE(run, "seen_%s\tseen_%s = *%s;", A, A, A);
    array->seen = *array->subject;
}

static bool header_has_changed(run_t *run, const array_t *array)
{
    PROVE(run, "memcmp(%s, &seen_%s, sizeof(*%s)) == 0", A, A, A);
    return memcmp(array->subject, &array->seen, sizeof(array->seen)) != 0;
}

/* Compares the elements from `first` up to `end`. */
static void compare_elements(run_t *run, const array_t *array, size_t first, size_t end)
{
    size_t size = array->model->size;

    PROVE(run, "intact(%s->elts, %u, %zu)", A, PHASE, end * size);
    compare_bytes(run, (u_char *)array->subject->elts + first * size,
                  array->model->elts + first * size, (end - first) * size, "array");
}

static void verify_array(run_t *run, thing_t *thing)
{
    const array_t *array = (array_t *)thing;

    if (header_has_changed(run, array)) {
        fail_as(run, CHECK_CONTENTS, "array",
                "the array's header changes only when it grows\nit has changed");
    }
    compare_elements(run, array, 0, array->seen.nelts);
}

static const thing_type_t array_type = {verify_array, NULL};

static void claim_storage(run_t *run, array_t *array)
{
    const ngx_array_t *now = array->subject;

    LOCATE(run, "%s->elts\n%s->nalloc * %s->size", A, A, A);
    array->storage = claim(run, run->pool, now->elts, capped_mul(now->nalloc, now->size),
                           NGX_ALIGNMENT, "array");
}

/* `array` is the room for the header, or NULL for the caller's own. */
static ngx_array_t *start_on_subject(run_t *run, start_t how, ngx_array_t *array, size_t n,
                                     size_t size)
{
    void *pool = run->pool->subject;

    if (how == START_CREATE) {
        SAY(run, "%s = ngx_array_create(%s, %s, %s);", name_of_result(run, KIND_ARRAY),
            name_of_arg(run, 0), said_size(run, n), said_size(run, size));
        return run->subject->ngx_array_create(pool, n, size);
    }

    if (array == NULL) {
        array = memset(caller_memory(run->pool, 1, sizeof(*array)), 0xee, sizeof(*array));
        SAY(run, "%s = own(sizeof(ngx_array_t));", name_of_result(run, KIND_ARRAY));
    }

    /* nginx has ngx_array_init as an inline function, so most subjects cannot export it. */
    if (how == START_INIT && run->subject->ngx_array_init != NULL) {
        SAY(run, "status = ngx_array_init(%s, %s, %s, %s);", name_of_result(run, KIND_ARRAY),
            name_of_arg(run, 0), said_size(run, n), said_size(run, size));
        return status_is_ok(run, run->subject->ngx_array_init(array, pool, n, size)) ? array : NULL;
    }
    SAY_IF(run, how == START_ON_STACK, "e = own(%s);", said_size(run, capped_mul(n, size)));
    SAY_IF(run, how != START_ON_STACK, "e = ngx_palloc(%s, %s);", name_of_arg(run, 0),
           said_size(run, capped_mul(n, size)));
    SAY(run, "*%s = (ngx_array_t){e, 0, %s, %s, %s};", name_of_result(run, KIND_ARRAY),
        said_size(run, size), said_size(run, n), name_of_arg(run, 0));
    *array = (ngx_array_t){NULL, 0, size, n, pool};
    array->elts = how == START_ON_STACK ? caller_memory(run->pool, n, size)
                                        : run->subject->ngx_palloc(pool, capped_mul(n, size));
    return array->elts != NULL ? array : NULL;
}

static outcome_t start(run_t *run, start_t how, ngx_array_t *header)
{
    pool_t *pool = run->pool;
    size_t n = size_arg(run, 1);
    size_t size = size_arg(run, 2);
    call_t call = begin_call(run, pool, capped_add(capped_mul(n, size), sizeof(ngx_array_t)));

    if (how == START_ON_STACK && call.asked > LARGEST_STACK) {
        return leave_out(run);
    }

    ngx_array_t *subject = start_on_subject(run, how, header, n, size);

    if (!must_follow(run, &call, subject != NULL)) {
        return OUTCOME_FAILED;
    }

    ref_array_t *model = ref_array_create(pool->model, n, size);

    if (!agree(run, &call, subject != NULL, model != NULL)) {
        return OUTCOME_FAILED;
    }

    array_t *array = new_thing(run, &array_type, pool, sizeof(*array));

    array->subject = subject;
    array->model = model;
    if (how == START_CREATE) {
        LOCATE(run, "%s\n%zu", A, sizeof(*subject));
        array->header = claim(run, pool, subject, sizeof(*subject), sizeof(void *), "array");
        array->older_header = pool->newest_header;
        pool->newest_header = array->header;
    }
    check_header(run, array);
    if (subject->nalloc < n) {
        PROVE(run, "%s->nalloc >= %s", A, said_size(run, n));
        fail(run, CHECK_CAPACITY, "nalloc is at least %zu\n%zu", n, (size_t)subject->nalloc);
    }
    if (how != START_ON_STACK) {
        claim_storage(run, array);
    }
    NOTE(run, "moves_%s\tmoves_%s = 0;", A, A);
    remember_header(run, array);
    return result_is(run, array);
}

outcome_t op_array_create(run_t *run)
{
    return start(run, START_CREATE, NULL);
}

outcome_t op_array_init(run_t *run)
{
    return start(run, START_INIT, NULL);
}

outcome_t op_array_by_hand(run_t *run)
{
    return start(run, run->op->args[3] == PLACE_STACK ? START_ON_STACK : START_BY_HAND, NULL);
}

/* The header is the last field of a pool object, which outlives the array. nginx takes it back. */
outcome_t op_array_in_object(run_t *run)
{
    if (!run->strict) {
        return leave_out(run);
    }

    const object_t *object =
        new_object(run, run->pool, WAY_PLAIN, sizeof(void *) + sizeof(ngx_array_t), 0);

    if (object == NULL) {
        return OUTCOME_FAILED;
    }
    object->region->compared = sizeof(void *);
    SAY(run, "%s = (void *)(o + %zu);", name_of_result(run, KIND_ARRAY), sizeof(void *));
    return start(run, START_INIT, (ngx_array_t *)(object->region->at + sizeof(void *)));
}

/* The block whose free space the array's storage ends at, or NULL. */
static const void *block_behind_storage(const run_t *run, const array_t *array)
{
    const region_t *storage = array->storage;

    return storage != NULL && !storage->large
               ? block_behind(run, run->pool, storage->at + storage->size)
               : NULL;
}

static void note_growth_in_place(run_t *run, array_t *array)
{
    pool_t *pool = run->pool;
    region_t *storage = array->storage;
    size_t size = capped_mul(array->subject->nalloc, array->subject->size);
    size_t old_size = array->seen.nalloc * array->seen.size;

    if (size < old_size || (storage == NULL && size != old_size)) {
        PROVE(run, "%s->elts != seen_%s.elts || %s->nalloc %s seen_%s.nalloc", A, A, A,
              storage == NULL ? "==" : ">=", A);
        fail(run, CHECK_CAPACITY,
             "an array that stays keeps its storage, and the caller's does not grow\nnalloc is %zu",
             (size_t)array->subject->nalloc);
    }
    if (storage == NULL) {
        return;
    }

    unsigned x = storage->serial;
    region_t gain = {storage->at + old_size, size - old_size, .what = "array's growth",
                     .serial = x};

    NOTE(run, "n%u\tx%u = %s->elts, n%u = %s->nalloc * %s->size;", x, x, A, x, A, A);
    claim_in(run, pool, &gain, 1, NULL);
    account_release(run, &pool->account, storage);
    storage->size = size;
    if (storage->large) {
        account_region(run, &pool->account, storage, 1);
        return;
    }
    account_small(run, &pool->account, gain.size);
    if (gain.size != 0) {
        reached(run, backing_find(storage->at) == backing_find(pool->subject) ? PATH_GROWTH_FIRST
                                                                              : PATH_GROWTH_LATER);
    }
    if (run->strict && layout_lists_large(pool->subject, storage->at, 1)) {
        PROVE(run, "%s->elts != seen_%s.elts || !lists_large(%s->pool, %s->elts)", A, A, A, A);
        fail(run, CHECK_IN_PLACE, "storage that grows in place stays small\nit is on pool->large");
    }
}

static void check_reclaimed(run_t *run, const region_t *storage, const char *expected)
{
    account_release(run, &run->pool->account, storage);
    if (storage->large && layout_lists_large(run->pool->subject, storage->at, NEWEST_RECORDS)) {
        PROVE(run, "!lists_large(%s, x%u)", NAME_OF_POOL(run, run->pool),
              (unsigned)storage->serial);
        complain(run, CHECK_HELD, "%s is given back\nit is still on pool->large", expected);
    }
}

static void note_move(run_t *run, array_t *array)
{
    const ngx_array_t *old = &array->seen;
    region_t *storage = array->storage;

    reached(run, PATH_ARRAY_MOVE);
    observe_magnitude(run, ++array->moves);
    if (run->strict && array->subject->nalloc < capped_mul(old->nalloc, 2)) {
        PROVE(run, "%s->elts == seen_%s.elts || %s->nalloc / 2 >= seen_%s.nalloc", A, A, A, A);
        complain(run, CHECK_CAPACITY, "a move at least doubles the capacity of %zu\nit is %zu",
                 (size_t)old->nalloc, (size_t)array->subject->nalloc);
    }
    if (storage != NULL && run->pool->reclaims) {
        unclaim(run, storage);
        check_reclaimed(run, storage, "outgrown storage");
        PROVE(run, "watched(x%u)", (unsigned)storage->serial);
        check_watched(run, storage->at, "to storage that was reclaimed");
        reached(run, PATH_ARRAY_RECLAIM);
    } else {
        size_t size = old->nelts * old->size;

        /* The caller's own storage needs a region too, to be compared; it claims nothing. */
        if (storage == NULL) {
            LOCATE(run, "seen_%s.elts\n0", A);
            storage = claim(run, run->pool, old->elts, 0, 1, "");
        }
        NOTE(run, "n%u\tGIVEN(%s->elts != x%u);", (unsigned)storage->serial, A,
             (unsigned)storage->serial);
        storage->what = "outgrown_array";
        storage->phase = PHASE;
        storage->model = memcpy(caller_memory(run->pool, 1, size), array->model->elts, size);
        storage->compared = size;
        verify_region(run, storage);
    }
    claim_storage(run, array);
    compare_elements(run, array, 0, old->nelts);
}

/* `could_stay`: the storage ended at free space that had room for the growth. */
static void check_pushed(run_t *run, array_t *array, bool could_stay)
{
    const ngx_array_t *now = array->subject;

    check_header(run, array);
    NOTE(run, "moves_%s\tmoves_%s += %s->elts != seen_%s.elts;", A, A, A, A);
    if (now->elts == array->seen.elts) {
        if (now->nalloc != array->seen.nalloc) {
            note_growth_in_place(run, array);
        }
        return;
    }
    if (now->nelts <= array->seen.nalloc) {
        PROVE(run, "%s->elts == seen_%s.elts || %s->nelts > seen_%s.nalloc", A, A, A, A);
        fail(run, CHECK_MOVED, "an array with room stays where it is\nit moved");
    }
    if (run->packed && could_stay) {
        PROVE(run, "%s->elts == seen_%s.elts || room < (%s->nelts - seen_%s.nalloc) * %s->size", A,
              A, A, A, A);
        complain(run, CHECK_IN_PLACE, "the array grows into the free space behind it\nit moved");
    }
    note_move(run, array);
}

static outcome_t push(run_t *run, size_t n, bool singly)
{
    array_t *array = (array_t *)run->args[0];
    const ngx_array_t *old = &array->seen;
    size_t first = old->nelts;
    size_t count = capped_add(first, n);
    size_t most = capped_add(old->nalloc, singly ? 0 : n);

    if ((!run->strict && old->nalloc == 0) ||
        at_least(most, capped_mul(most, old->size)) > run->most_bytes) {
        return leave_out(run);
    }

    bool full = count > old->nalloc;
    const void *block = full ? block_behind_storage(run, array) : NULL;
    space_t space = block != NULL ? layout_space(run->subject, block) : (space_t){0};
    bool could_stay = block != NULL && capped_mul(count - old->nalloc, old->size) <=
                                           (size_t)(space.end - space.last);
    call_t call = begin_call(run, run->pool,
                             full ? capped_mul(capped_add(count, old->nalloc), old->size) : 0);
    u_char *model = NULL;

    observe(run, full + 2 * (block != NULL) + 4 * could_stay + 8 * at_most(n, 2));
    set_expendable(run, full && run->pool->reclaims ? array->storage : NULL);
    NOTE(run, "room\troom = room_behind(%s, &%s->pool->d);", A, A);
    SAY(run, singly ? "e = ngx_array_push(%s);" : "e = ngx_array_push_n(%s, %s);", A,
        said_size(run, n));

    u_char *at = singly ? run->subject->ngx_array_push(array->subject)
                        : run->subject->ngx_array_push_n(array->subject, n);

    set_expendable(run, NULL);
    if (must_follow(run, &call, at != NULL)) {
        model = ref_array_push_n(array->model, n);
        agree(run, &call, at != NULL, model != NULL);
    }
    if (model == NULL) {
        if (header_has_changed(run, array)) {
            fail(run, CHECK_KEPT, "a failure leaves the array as it was\nits header has changed");
        }
        compare_elements(run, array, 0, first);
        return OUTCOME_FAILED;
    }
    check_pushed(run, array, could_stay);
    remember_header(run, array);
    if ((uintptr_t)at != (uintptr_t)old->elts + first * old->size) {
        PROVE(run, "e == (unsigned char *)%s->elts + %zu", A, first * old->size);
        fail(run, CHECK_RESULT, "the address of element %zu\nanother", first);
    }
    NOTE(run, "used\tfill(e, e - (unsigned char *)%s->elts + %u, %zu);", A, PHASE, n * old->size);
    fill(run, at, model, n * old->size);
    return OUTCOME_OK;
}

outcome_t op_array_push(run_t *run)
{
    return push(run, 1, true);
}

outcome_t op_array_push_n(run_t *run)
{
    return push(run, size_arg(run, 1), false);
}

/* Whether the header goes back with the storage. ngxpool has a word of its own between the two. */
static bool header_can_go(const run_t *run, const array_t *array)
{
    const region_t *header = array->header;
    size_t gap = (uintptr_t)array->storage->at - (uintptr_t)(header->at + header->size);

    return !header->large &&
           (gap == 0 || (subject_packs(run->subject) && gap <= sizeof(void *) &&
                         array->moves == 0 && run->pool->newest_header == header));
}

outcome_t op_array_destroy(run_t *run)
{
    array_t *array = (array_t *)run->args[0];
    const void *block = block_behind_storage(run, array);
    region_t *storage = array->storage;
    region_t *header = array->header;
    const region_t *lowest = storage;

    verify_array(run, &array->thing);
    if (header != NULL) {
        lowest = header_can_go(run, array) ? header : storage;
        unclaim(run, header);
    }
    if (storage != NULL) {
        unclaim(run, storage);
    }
    array->thing.dead = true;
    NOTE(run, "block\tblock = block_behind(%s);", A);
    SAY(run, "ngx_array_destroy(%s);", A);
    run->subject->ngx_array_destroy(array->subject);
    if (storage != NULL) {
        PROVE(run, "watched(x%u)", (unsigned)storage->serial);
        check_watched(run, storage->at, "to a destroyed array's elements");
    }
    if (header != NULL) {
        PROVE(run, "watched(x%u)", (unsigned)header->serial);
        check_watched(run, header->at, "to a destroyed array's header");
    }
    if (storage != NULL && run->pool->reclaims) {
        check_reclaimed(run, storage, "the storage");
    }

    const u_char *last = block != NULL ? layout_space(run->subject, block).last : NULL;

    if (block != NULL && last <= lowest->at) {
        reached(run, PATH_ARRAY_GIVEN_BACK);
        run->pool->newest_header =
            lowest == header ? array->older_header : run->pool->newest_header;
    } else if (block != NULL && run->packed) {
        PROVE(run, "block == NULL || block->last <= x%u", (unsigned)lowest->serial);
        complain(run, CHECK_GIVE_BACK,
                 "the array, allocated last, goes back to the pool\n%zu bytes did not",
                 (size_t)(last - lowest->at));
    }
    check_free_space(run, run->pool, sizeof(ngx_array_t));
    return OUTCOME_OK;
}

outcome_t op_array_copy(run_t *run)
{
    array_t *array = (array_t *)run->args[0];

    array->subject = moved_header(run, array->subject, sizeof(*array->subject));
    array->header = NULL;
    return OUTCOME_OK;
}

outcome_t op_array_truncate(run_t *run)
{
    array_t *array = (array_t *)run->args[0];
    size_t kept = at_most(size_arg(run, 1), array->model->nelts);

    /* Only what dies is compared, or a stack that is pushed and popped would cost its depth. */
    compare_elements(run, array, kept, array->model->nelts);
    SAY(run, "%s->nelts = %s;", A, said_size(run, kept));
    NOTE(run, "seen_%s\tseen_%s.nelts = %s->nelts;", A, A, A);
    array->subject->nelts = array->seen.nelts = array->model->nelts = kept;
    return OUTCOME_OK;
}

outcome_t op_reclaim_arrays(run_t *run)
{
    run->pool->reclaims = run->op->args[1] == SWITCH_ON;
    SAY(run, "ngxpool_reclaim_arrays(%s, %d);", name_of_arg(run, 0), run->pool->reclaims);
    run->subject->ngxpool_reclaim_arrays(run->pool->subject, run->pool->reclaims);
    return OUTCOME_OK;
}

outcome_t op_expect_moves(run_t *run)
{
    const array_t *array = (array_t *)run->args[0];

    if (!run->packed) {
        return OUTCOME_SKIPPED;
    }
    PROVE(run, "moves_%s == %zu", A, size_arg(run, 1));
    expect_equal(run, CHECK_EXPECTATION, "the count of moves", run->op->args[1], array->moves);
    return OUTCOME_OK;
}
