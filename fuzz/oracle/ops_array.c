/* Arrays. Capacities are the subject's own business, but it must own what it says that it has. */
#include "fuzz/oracle/run.h"

void *caller_memory(pool_t *pool, size_t count, size_t size)
{
    return ref_storage(pool->model, count, size);
}

static void check_header(const sequence_t *sequence)
{
    const ngx_array_t *array = sequence->array;

    expect_equal("count", "nelts", sequence->model->nelts, array->nelts);
    if (array->size != sequence->model->size || array->pool != sequence->thing.pool->subject) {
        fail("fields", "the array keeps its size and its pool\nit does not");
    }
    if (array->nelts > array->nalloc) {
        fail("capacity", "nelts, %zu, is at most nalloc\nnalloc is %zu", (size_t)array->nelts,
             (size_t)array->nalloc);
    }
}

void verify_array(const sequence_t *sequence)
{
    const ngx_array_t *array = sequence->array;

    if (memcmp(array, &sequence->seen, sizeof(*array)) != 0) {
        fail_as("contents", "array",
                "the array's header changes only when it grows\nit has changed");
    }
    compare_bytes(array->elts, sequence->model->elts, array->nelts * array->size, "array");
}

static region_t *claim_storage(pool_t *pool, const ngx_array_t *array)
{
    return claim(pool, array->elts, capped_mul(array->nalloc, array->size), NGX_ALIGNMENT, "array");
}

/* nginx has this as an inline function, so most subjects cannot export it. */
static ngx_int_t init_by_hand(ngx_array_t *array, ngx_pool_t *pool, ngx_uint_t n, size_t size)
{
    size_t bytes = capped_mul(n, size);
    bool on_stack = run.op->code == OP_ARRAY_BY_HAND && run.op->args[3] == PLACE_STACK;
    void *elts = on_stack ? caller_memory(run.pool, n, size) : run.subject->ngx_palloc(pool, bytes);

    *array = (ngx_array_t){elts, 0, size, n, pool};
    return elts != NULL ? NGX_OK : NGX_ERROR;
}

static ngx_array_t *start_on_subject(pool_t *pool, size_t n, size_t size)
{
    bool by_hand = run.op->code == OP_ARRAY_BY_HAND || run.subject->ngx_array_init == NULL;
    ngx_array_t *array;
    ngx_int_t status;

    if (run.op->code == OP_ARRAY_CREATE) {
        return run.subject->ngx_array_create(pool->subject, n, size);
    }
    array = memset(caller_memory(pool, 1, sizeof(*array)), 0xee, sizeof(*array));
    status = (by_hand ? init_by_hand : run.subject->ngx_array_init)(array, pool->subject, n, size);
    return status_is_ok(status) ? array : NULL;
}

outcome_t op_array_create(void)
{
    pool_t *pool = run.pool;
    size_t n = size_arg(1);
    size_t size = size_arg(2);
    bool on_stack = run.op->code == OP_ARRAY_BY_HAND && run.op->args[3] == PLACE_STACK;
    call_t call = begin_call(pool, capped_add(capped_mul(n, size), sizeof(ngx_array_t)));
    ngx_array_t *array;
    ref_array_t *model;
    sequence_t *sequence;

    if (on_stack && call.asked > LARGEST_STACK) {
        return OUTCOME_SKIPPED;
    }
    array = start_on_subject(pool, n, size);
    if (!must_follow(&call, array != NULL)) {
        return OUTCOME_FAILED;
    }
    model = ref_array_create(pool->model, n, size);
    if (!agree(&call, array != NULL, model != NULL)) {
        return OUTCOME_FAILED;
    }
    sequence = new_thing(KIND_ARRAY, pool, sizeof(*sequence));
    sequence->array = array;
    sequence->model = model;
    if (run.op->code == OP_ARRAY_CREATE) {
        sequence->header = claim(pool, array, sizeof(*array), sizeof(void *), "array");
    }
    check_header(sequence);
    if (array->nalloc < n) {
        fail("capacity", "nalloc is at least %zu\n%zu", n, (size_t)array->nalloc);
    }
    sequence->storage = on_stack ? NULL : claim_storage(pool, array);
    sequence->seen = *array;
    run.result = &sequence->thing;
    return OUTCOME_OK;
}

outcome_t op_array_init(void)
{
    return op_array_create();
}

outcome_t op_array_by_hand(void)
{
    return op_array_create();
}

/* The free space that the array's storage ends at, or NULL. */
static const ngx_pool_data_t *space_behind(const sequence_t *sequence)
{
    const region_t *storage = sequence->storage;

    return storage != NULL && !storage->large
               ? free_space_at(sequence->thing.pool, storage->at + storage->size)
               : NULL;
}

static void note_growth_in_place(sequence_t *sequence)
{
    pool_t *pool = sequence->thing.pool;
    region_t *storage = sequence->storage;
    size_t size = capped_mul(sequence->array->nalloc, sequence->array->size);
    size_t old_size = sequence->seen.nalloc * sequence->seen.size;
    region_t gain = {(u_char *)sequence->array->elts + old_size, size - old_size,
                     .what = "array's growth"};

    if (size < old_size || (storage == NULL && size != old_size)) {
        fail("capacity",
             "an array that stays keeps its storage, and the caller's does not grow\nnalloc is %zu",
             (size_t)sequence->array->nalloc);
    }
    if (storage == NULL) {
        return;
    }
    claim_into(&gain, pool, 1, NULL);
    account_release(pool, storage);
    storage->size = size;
    if (storage->large) {
        account_region(pool, storage, 1);
        return;
    }
    account_small(pool, gain.size);
    if (gain.size != 0) {
        reached(backing_find(storage->at) == backing_find(pool->subject) ? PATH_GROWTH_FIRST
                                                                         : PATH_GROWTH_LATER);
    }
    if (run.strict && pool->subject->large != NULL && pool->subject->large->alloc == storage->at) {
        fail("in-place", "storage that grows in place stays small\nit is on pool->large");
    }
}

static void note_move(sequence_t *sequence)
{
    pool_t *pool = sequence->thing.pool;
    const ngx_array_t *old = &sequence->seen;
    region_t *storage = sequence->storage;

    reached(PATH_ARRAY_MOVE);
    observe_magnitude(++sequence->moves);
    if (run.strict && sequence->array->nalloc < capped_mul(old->nalloc, 2)) {
        fail("capacity", "a move at least doubles the capacity of %zu\nit is %zu",
             (size_t)old->nalloc, (size_t)sequence->array->nalloc);
    }
    if (storage != NULL && pool->reclaims) {
        unclaim(storage);
        account_release(pool, storage);
        if (storage->large && listed_as_large(pool, storage->at)) {
            fail("held", "outgrown storage is given back\nit is still on pool->large");
        }
        check_watched(storage->at, "to storage that was reclaimed");
        reached(PATH_ARRAY_RECLAIM);
    } else {
        size_t size = old->nelts * old->size;

        /* The caller's own storage needs a region too, to be compared; it claims nothing. */
        storage = storage != NULL ? storage : claim(pool, old->elts, 0, 1, "");
        storage->what = "outgrown_array";
        storage->model = memcpy(caller_memory(pool, 1, size), sequence->model->elts, size);
        storage->compared = size;
        verify_region(storage);
    }
    sequence->storage = claim_storage(pool, sequence->array);
    compare_bytes(sequence->array->elts, sequence->model->elts, old->nelts * old->size, "array");
}

/* `could_stay`: the storage ended at free space that had room for the growth. */
static void check_pushed(sequence_t *sequence, bool could_stay)
{
    const ngx_array_t *array = sequence->array;

    check_header(sequence);
    if (array->elts != sequence->seen.elts) {
        if (array->nelts <= sequence->seen.nalloc) {
            fail("moved", "an array with room stays where it is\nit moved");
        }
        if (run.packed && could_stay) {
            fail("in-place", "the array grows into the free space behind it\nit moved");
        }
        note_move(sequence);
    } else if (array->nalloc != sequence->seen.nalloc) {
        note_growth_in_place(sequence);
    }
    sequence->seen = *array;
}

static outcome_t push(size_t n)
{
    sequence_t *sequence = (sequence_t *)run.args[0];
    ngx_array_t *array = sequence->array;
    const ngx_array_t *old = &sequence->seen;
    size_t first = old->nelts;
    size_t count = capped_add(first, n);
    bool full = count > old->nalloc;
    bool may_free = full && run.pool->reclaims && sequence->storage != NULL;
    const ngx_pool_data_t *space = full ? space_behind(sequence) : NULL;
    bool could_stay = space != NULL && capped_mul(count - old->nalloc, old->size) <=
                                           (size_t)(space->end - space->last);
    call_t call =
        begin_call(run.pool, full ? capped_mul(capped_add(count, old->nalloc), old->size) : 0);
    u_char *model = NULL;
    u_char *at;

    observe(full + 2 * (space != NULL) + 4 * could_stay + 8 * at_most(n, 2));
    run.expendable = may_free ? sequence->storage : NULL;
    at = run.op->code == OP_ARRAY_PUSH ? run.subject->ngx_array_push(array)
                                       : run.subject->ngx_array_push_n(array, n);
    run.expendable = NULL;
    if (must_follow(&call, at != NULL)) {
        model = ref_array_push_n(sequence->model, n);
        agree(&call, at != NULL, model != NULL);
    }
    if (model == NULL) {
        if (memcmp(array, old, sizeof(*array)) != 0) {
            fail("kept", "a failure leaves the array as it was\nits header has changed");
        }
        verify_array(sequence);
        return OUTCOME_FAILED;
    }
    check_pushed(sequence, could_stay);
    if ((uintptr_t)at != (uintptr_t)array->elts + first * array->size) {
        fail("result", "the address of element %zu\nanother", first);
    }
    fill(at, model, n * array->size);
    return OUTCOME_OK;
}

outcome_t op_array_push(void)
{
    return push(1);
}

outcome_t op_array_push_n(void)
{
    return push(size_arg(1));
}

outcome_t op_array_destroy(void)
{
    sequence_t *sequence = (sequence_t *)run.args[0];
    const ngx_pool_data_t *space = space_behind(sequence);
    region_t *storage = sequence->storage;
    region_t *header = sequence->header;
    const u_char *floor = storage != NULL ? storage->at : NULL;

    verify_array(sequence);
    if (header != NULL && !header->large && header->at + header->size == floor) {
        floor = header->at;
    }
    if (header != NULL) {
        unclaim(header);
    }
    if (storage != NULL) {
        unclaim(storage);
    }
    sequence->thing.dead = true;
    run.subject->ngx_array_destroy(sequence->array);
    if (storage != NULL) {
        check_watched(storage->at, "to a destroyed array's elements");
    }
    if (header != NULL) {
        check_watched(header->at, "to a destroyed array's header");
    }

    if (storage != NULL && storage->large && run.pool->reclaims) {
        account_release(run.pool, storage);
        if (listed_as_large(run.pool, storage->at)) {
            fail("held", "the storage is given back\nit is still on pool->large");
        }
    }
    if (space != NULL && space->last <= floor) {
        reached(PATH_ARRAY_GIVEN_BACK);
    } else if (space != NULL && run.packed) {
        fail("give-back", "the array, allocated last, goes back to the pool\n%zu bytes did not",
             (size_t)(space->last - floor));
    }
    check_free_space(run.pool, sizeof(ngx_array_t));
    return OUTCOME_OK;
}

/* Goes on with a copy of the header, and spoils the original. */
outcome_t op_array_copy(void)
{
    sequence_t *sequence = (sequence_t *)run.args[0];
    ngx_array_t *copy = caller_memory(run.pool, 1, sizeof(*copy));

    *copy = *sequence->array;
    memset(sequence->array, 0xee, sizeof(*copy));
    sequence->array = copy;
    sequence->header = NULL;
    return OUTCOME_OK;
}

outcome_t op_array_truncate(void)
{
    sequence_t *sequence = (sequence_t *)run.args[0];

    /* Only what dies is compared, or a stack that is pushed and popped would cost its depth. */
    size_t kept = at_most(size_arg(1), sequence->model->nelts);
    size_t size = sequence->model->size;

    compare_bytes((u_char *)sequence->seen.elts + kept * size, sequence->model->elts + kept * size,
                  (sequence->model->nelts - kept) * size, "array");
    sequence->array->nelts = sequence->seen.nelts = sequence->model->nelts = kept;
    return OUTCOME_OK;
}

outcome_t op_reclaim_arrays(void)
{
    run.pool->reclaims = run.op->args[1] == SWITCH_ON;
    run.subject->ngxpool_reclaim_arrays(run.pool->subject, run.pool->reclaims);
    return OUTCOME_OK;
}
