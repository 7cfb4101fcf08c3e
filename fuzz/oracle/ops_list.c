/* Lists. How elements are shared among parts is the subject's business; their order is not. */
#include "fuzz/oracle/run.h"

void verify_list(const sequence_t *sequence)
{
    const ngx_list_t *list = sequence->list;
    const ref_list_t *model = sequence->model;
    size_t seen = 0;
    size_t parts = 0;

    for (const ngx_list_part_t *part = &list->part;; part = part->next) {
        if (part->nelts > model->nelts - seen || ++parts > model->nelts + 1 ||
            (part->next == NULL) != (part == list->last) ||
            (part->next != NULL && !is_backed(part->next, sizeof(*part)))) {
            fail_as("contents", "list",
                    "the parts lead to list->last, with %zu elements\npart %zu does not",
                    model->nelts, parts);
        }
        compare_bytes(part->elts, model->elts + seen * model->size, part->nelts * model->size,
                      "list");
        seen += part->nelts;
        if (part->next == NULL) {
            break;
        }
    }
    if (seen != model->nelts) {
        fail_as("contents", "list", "the list has %zu elements\n%zu", model->nelts, seen);
    }
}

static void claim_elements(pool_t *pool, const ngx_list_t *list, size_t count)
{
    claim(pool, list->last->elts, capped_mul(count, list->size), NGX_ALIGNMENT, "list");
}

/* nginx has this as an inline function, so most subjects cannot export it. */
static ngx_int_t init_by_hand(ngx_list_t *list, ngx_pool_t *pool, ngx_uint_t n, size_t size)
{
    void *elts = run.op->code == OP_LIST_BY_HAND
                     ? caller_memory(run.pool, n, size)
                     : run.subject->ngx_palloc(pool, capped_mul(n + (n == 0), size));

    *list = (ngx_list_t){&list->part, {elts, 0, NULL}, size, n, pool};
    return elts != NULL ? NGX_OK : NGX_ERROR;
}

static ngx_list_t *start_on_subject(pool_t *pool, size_t n, size_t size)
{
    bool by_hand = run.op->code == OP_LIST_BY_HAND || run.subject->ngx_list_init == NULL;
    ngx_list_t *list;
    ngx_int_t status;

    if (run.op->code == OP_LIST_CREATE) {
        return run.subject->ngx_list_create(pool->subject, n, size);
    }
    list = memset(caller_memory(pool, 1, sizeof(*list)), 0xee, sizeof(*list));
    status = (by_hand ? init_by_hand : run.subject->ngx_list_init)(list, pool->subject, n, size);
    return status_is_ok(status) ? list : NULL;
}

outcome_t op_list_create(void)
{
    pool_t *pool = run.pool;
    size_t n = size_arg(1);
    size_t size = size_arg(2);
    bool on_stack = run.op->code == OP_LIST_BY_HAND;
    call_t call = begin_call(pool, capped_add(capped_mul(n + (n == 0), size), sizeof(ngx_list_t)));
    ngx_list_t *list;
    ref_list_t *model;
    sequence_t *sequence;

    if (on_stack && call.asked > LARGEST_STACK) {
        return OUTCOME_SKIPPED;
    }
    list = start_on_subject(pool, n, size);
    if (!must_follow(&call, list != NULL)) {
        return OUTCOME_FAILED;
    }
    model = ref_list_create(pool->model, n, size);
    if (!agree(&call, list != NULL, model != NULL)) {
        return OUTCOME_FAILED;
    }
    if (run.op->code == OP_LIST_CREATE) {
        claim(pool, list, sizeof(*list), sizeof(void *), "list");
    }
    if (list->last != &list->part || list->part.nelts != 0 || list->part.next != NULL ||
        list->size != size || list->pool != pool->subject || list->nalloc < n) {
        fail("fields",
             "an empty list of one part, with its size, capacity and pool\nanother header");
    }
    if (!on_stack) {
        claim_elements(pool, list, list->nalloc);
    }
    sequence = new_thing(KIND_LIST, pool, sizeof(*sequence));
    sequence->list = list;
    sequence->model = model;
    sequence->first_capacity = n;
    run.result = &sequence->thing;
    return OUTCOME_OK;
}

outcome_t op_list_init(void)
{
    return op_list_create();
}

outcome_t op_list_by_hand(void)
{
    return op_list_create();
}

static void note_new_part(const ngx_list_t *list, const ngx_list_t *old,
                          const ngx_list_part_t *old_part)
{
    reached(PATH_LIST_PART);
    claim(run.pool, list->last, sizeof(*list->last), sizeof(void *), "list");
    if (old->last->next != list->last || list->last->next != NULL || list->last->nelts != 1 ||
        old->last->elts != old_part->elts || old->last->nelts != old_part->nelts) {
        fail("fields", "a new last part, with one element, follows the old one\nit does not");
    }
    claim_elements(run.pool, list, list->nalloc + (list->nalloc == 0));
}

outcome_t op_list_push(void)
{
    sequence_t *sequence = (sequence_t *)run.args[0];
    ngx_list_t *list = sequence->list;
    ngx_list_t old = *list;
    ngx_list_part_t old_part = *list->last;
    size_t part_size = capped_mul(old.nalloc + (old.nalloc == 0), old.size);
    call_t call = begin_call(run.pool, capped_add(part_size, sizeof(old_part)));
    u_char *at = run.subject->ngx_list_push(list);
    u_char *model = NULL;

    if (must_follow(&call, at != NULL)) {
        model = ref_list_push(sequence->model);
        agree(&call, at != NULL, model != NULL);
    }
    if (model == NULL) {
        if (memcmp(list, &old, sizeof(old)) != 0 ||
            memcmp(list->last, &old_part, sizeof(old_part)) != 0) {
            fail("kept", "a failure leaves the list as it was\nit has changed");
        }
        return OUTCOME_FAILED;
    }
    if (list->last != old.last) {
        if (old.nalloc == 0 && is_backed(list->last, sizeof(old_part)) &&
            (!is_backed(list->last->elts, old.size) ||
             free_space_at(run.pool, list->last->elts) != NULL) &&
            old.size != 0) {
            fail("capacity", "a capacity of 0 counts as 1\nthe element has no room");
        }
        note_new_part(list, &old, &old_part);
    } else if (old_part.nelts >= old.nalloc) {
        fail("capacity", "a full part takes no more than its %zu\nit took another",
             (size_t)old.nalloc);
    } else if (list->last->nelts != old_part.nelts + 1 || list->last->elts != old_part.elts) {
        fail("count", "the last part has one more element, and has not moved\nit has not");
    }
    observe_magnitude(sequence->model->nelts);
    if (list->size != old.size ||
        (uintptr_t)at != (uintptr_t)list->last->elts + (list->last->nelts - 1) * old.size) {
        fail("result", "the address of the last element\nanother");
    }
    fill(at, model, old.size);
    return OUTCOME_OK;
}

/* Goes on with a copy of the header, and spoils the original. */
outcome_t op_list_copy(void)
{
    sequence_t *sequence = (sequence_t *)run.args[0];
    ngx_list_t *copy = caller_memory(run.pool, 1, sizeof(*copy));

    *copy = *sequence->list;
    copy->last = copy->part.next == NULL ? &copy->part : copy->last;
    memset(sequence->list, 0xee, sizeof(*copy));
    sequence->list = copy;
    return OUTCOME_OK;
}

/* Cuts the list back to its first part, and that to at most so many elements. */
outcome_t op_list_cut(void)
{
    sequence_t *sequence = (sequence_t *)run.args[0];
    ngx_list_t *list = sequence->list;

    verify_list(sequence);
    list->part.nelts = sequence->model->nelts = at_most(size_arg(1), list->part.nelts);
    list->part.next = NULL;
    list->last = &list->part;
    return OUTCOME_OK;
}
