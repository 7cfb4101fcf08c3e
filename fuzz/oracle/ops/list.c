/* Lists. How elements are shared among parts is the subject's business; their order is not. */
#include "fuzz/oracle/ops/container.h"
#include "fuzz/oracle/state/walks.h"

typedef struct {
    thing_t thing;
    ngx_list_t *subject;
    ref_list_t *model;
    size_t first_capacity;
} list_t;

#define L name_at(run, list->thing.origin, KIND_LIST)

static void verify_list(run_t *run, thing_t *thing)
{
    const list_t *list = (list_t *)thing;
    const ref_list_t *model = list->model;
    size_t seen = 0;
    size_t parts = 0;

    for (const ngx_list_part_t *part = &list->subject->part; part != NULL; part = part->next) {
        if (part->nelts > model->nelts - seen || ++parts > model->nelts + 1 ||
            (part->next == NULL) != (part == list->subject->last) ||
            (part->next != NULL && !is_backed(part->next, sizeof(*part)))) {
            PROVE(run, "count_elements(%s) == %zu", L, model->nelts);
            fail_as(run, CHECK_CONTENTS, "list",
                    "the parts lead to list->last, with %zu elements\npart %zu does not",
                    model->nelts, parts);
        }
        PROVE(run, "elements_intact(%s)", L);
        compare_bytes(run, part->elts, model->elts + seen * model->size, part->nelts * model->size,
                      "list");
        seen += part->nelts;
    }
    if (seen != model->nelts) {
        PROVE(run, "count_elements(%s) == %zu", L, model->nelts);
        fail_as(run, CHECK_CONTENTS, "list", "the list has %zu elements\n%zu", model->nelts, seen);
    }
}

static const thing_type_t list_type = {verify_list, NULL};

static void claim_elements(run_t *run, const list_t *list, size_t count)
{
    LOCATE(run, "%s->last->elts\n%zu", L, capped_mul(count, list->subject->size));
    claim(run, run->pool, list->subject->last->elts, capped_mul(count, list->subject->size),
          NGX_ALIGNMENT, "list");
}

static ngx_list_t *start_on_subject(run_t *run, start_t how, size_t n, size_t size)
{
    void *pool = run->pool->subject;
    size_t bytes = capped_mul(n + (n == 0 && how != START_ON_STACK), size);

    if (how == START_CREATE) {
        SAY(run, "%s = ngx_list_create(%s, %s, %s);", name_of_result(run, KIND_LIST),
            name_of_arg(run, 0), said_size(run, n), said_size(run, size));
        return run->subject->ngx_list_create(pool, n, size);
    }

    ngx_list_t *list = memset(caller_memory(run->pool, 1, sizeof(*list)), 0xee, sizeof(*list));

    SAY(run, "%s = own(sizeof(ngx_list_t));", name_of_result(run, KIND_LIST));

    /* nginx has ngx_list_init as an inline function, so most subjects cannot export it. */
    if (how == START_INIT && run->subject->ngx_list_init != NULL) {
        SAY(run, "status = ngx_list_init(%s, %s, %s, %s);", name_of_result(run, KIND_LIST),
            name_of_arg(run, 0), said_size(run, n), said_size(run, size));
        return status_is_ok(run, run->subject->ngx_list_init(list, pool, n, size)) ? list : NULL;
    }
    SAY_IF(run, how == START_ON_STACK, "e = own(%s);", said_size(run, bytes));
    SAY_IF(run, how != START_ON_STACK, "e = ngx_palloc(%s, %s);", name_of_arg(run, 0),
           said_size(run, bytes));
    SAY(run, "*%s = (ngx_list_t){&%s->part, {e, 0, NULL}, %s, %s, %s};",
        name_of_result(run, KIND_LIST), name_of_result(run, KIND_LIST), said_size(run, size),
        said_size(run, n), name_of_arg(run, 0));
    *list = (ngx_list_t){&list->part, {NULL, 0, NULL}, size, n, pool};
    list->part.elts = how == START_ON_STACK ? caller_memory(run->pool, 1, bytes)
                                            : run->subject->ngx_palloc(pool, bytes);
    return list->part.elts != NULL ? list : NULL;
}

static outcome_t start(run_t *run, start_t how)
{
    pool_t *pool = run->pool;
    size_t n = size_arg(run, 1);
    size_t size = size_arg(run, 2);
    call_t call =
        begin_call(run, pool, capped_add(capped_mul(n + (n == 0), size), sizeof(ngx_list_t)));

    if (how == START_ON_STACK && call.asked > LARGEST_STACK) {
        return leave_out(run);
    }

    ngx_list_t *subject = start_on_subject(run, how, n, size);

    if (!must_follow(run, &call, subject != NULL)) {
        return OUTCOME_FAILED;
    }

    ref_list_t *model = ref_list_create(pool->model, n, size);

    if (!agree(run, &call, subject != NULL, model != NULL)) {
        return OUTCOME_FAILED;
    }

    list_t *list = new_thing(run, &list_type, pool, sizeof(*list));

    list->subject = subject;
    list->model = model;
    list->first_capacity = n;
    if (how == START_CREATE) {
        LOCATE(run, "%s\n%zu", L, sizeof(*subject));
        claim(run, pool, subject, sizeof(*subject), sizeof(void *), "list");
    }
    if (subject->last != &subject->part || subject->part.nelts != 0 || subject->part.next != NULL ||
        subject->size != size || subject->pool != pool->subject || subject->nalloc < n) {
        PROVE(run,
              "count_elements(%s) == 0 && %s->size == %s && %s->nalloc >= %s && %s->pool == %s", L,
              L, said_size(run, size), L, said_size(run, n), L, name_of_arg(run, 0));
        fail(run, CHECK_FIELDS,
             "an empty list of one part, with its size, capacity and pool\nanother header");
    }
    if (how != START_ON_STACK) {
        claim_elements(run, list, subject->nalloc);
    }
    return result_is(run, list);
}

outcome_t op_list_create(run_t *run)
{
    return start(run, START_CREATE);
}

outcome_t op_list_init(run_t *run)
{
    return start(run, START_INIT);
}

outcome_t op_list_by_hand(run_t *run)
{
    return start(run, START_ON_STACK);
}

static void note_new_part(run_t *run, const list_t *list, const ngx_list_t *old,
                          const ngx_list_part_t *old_part)
{
    ngx_list_part_t *last = list->subject->last;

    if (old->nalloc == 0 && old->size != 0 && is_backed(last, sizeof(*last)) &&
        (!is_backed(last->elts, old->size) || block_behind(run, run->pool, last->elts) != NULL)) {
        PROVE(run, "backed(e, %zu) && outside_free_space(%s->pool, e, %zu)", old->size, L,
              old->size);
        fail(run, CHECK_CAPACITY, "a capacity of 0 counts as 1\nthe element has no room");
    }
    reached(run, PATH_LIST_PART);
    LOCATE(run, "%s->last\n%zu", L, sizeof(*last));
    claim(run, run->pool, last, sizeof(*last), sizeof(void *), "list");
    if (old->last->next != last || last->next != NULL || last->nelts != 1 ||
        old->last->elts != old_part->elts || old->last->nelts != old_part->nelts) {
        PROVE(run, "count_elements(%s) == %zu && was.last->elts == part.elts", L,
              list->model->nelts);
        fail(run, CHECK_FIELDS,
             "a new last part, with one element, follows the old one\nit does not");
    }
    claim_elements(run, list, at_least(list->subject->nalloc, 1));
}

outcome_t op_list_push(run_t *run)
{
    list_t *list = (list_t *)run->args[0];
    ngx_list_t *now = list->subject;
    ngx_list_t old = *now;
    ngx_list_part_t old_part = *now->last;
    u_char *model = NULL;

    if (!run->strict && list->first_capacity == 0) {
        return leave_out(run);
    }

    size_t part_size = capped_mul(at_least(old.nalloc, 1), old.size);
    call_t call = begin_call(run, run->pool, capped_add(part_size, sizeof(old_part)));

    NOTE(run, "was\twas = *%s, part = *%s->last;", L, L);
    SAY(run, "e = ngx_list_push(%s);", L);

    u_char *at = run->subject->ngx_list_push(now);

    if (must_follow(run, &call, at != NULL)) {
        model = ref_list_push(list->model);
        agree(run, &call, at != NULL, model != NULL);
    }
    if (model == NULL) {
        if (memcmp(now, &old, sizeof(old)) != 0 ||
            memcmp(now->last, &old_part, sizeof(old_part)) != 0) {
            PROVE(run, "!memcmp(%s, &was, sizeof(was)) && !memcmp(was.last, &part, sizeof(part))",
                  L);
            fail(run, CHECK_KEPT, "a failure leaves the list as it was\nit has changed");
        }
        return OUTCOME_FAILED;
    }
    if (now->last != old.last) {
        note_new_part(run, list, &old, &old_part);
    } else if (old_part.nelts >= old.nalloc) {
        PROVE(run, "%s->last != was.last || part.nelts < was.nalloc", L);
        fail(run, CHECK_CAPACITY, "a full part takes no more than its %zu\nit took another",
             (size_t)old.nalloc);
    } else if (now->last->nelts != old_part.nelts + 1 || now->last->elts != old_part.elts) {
        PROVE(run, "count_elements(%s) == %zu && was.last->elts == part.elts", L,
              list->model->nelts);
        fail(run, CHECK_COUNT, "the last part has one more element, and has not moved\nit has not");
    }
    observe_magnitude(run, list->model->nelts);
    if (now->size != old.size ||
        (uintptr_t)at != (uintptr_t)now->last->elts + (now->last->nelts - 1) * old.size) {
        PROVE(run, "e == (unsigned char *)%s->last->elts + (%s->last->nelts - 1) * %zu", L, L,
              old.size);
        fail(run, CHECK_RESULT, "the address of the last element\nanother");
    }
    NOTE(run, "used\tfill(e, 0, %zu);", old.size);
    fill(run, at, model, old.size);
    return OUTCOME_OK;
}

outcome_t op_list_copy(run_t *run)
{
    list_t *list = (list_t *)run->args[0];
    ngx_list_t *copy = moved_header(run, list->subject, sizeof(*copy));

    SAY(run, "%s->last = %s->part.next == NULL ? &%s->part : %s->last;", L, L, L, L);
    copy->last = copy->part.next == NULL ? &copy->part : copy->last;
    list->subject = copy;
    return OUTCOME_OK;
}

/* Cuts the list back to its first part, and that to at most so many elements. */
outcome_t op_list_cut(run_t *run)
{
    list_t *list = (list_t *)run->args[0];
    ngx_list_part_t *first = &list->subject->part;

    verify_list(run, &list->thing);
    first->nelts = list->model->nelts = at_most(size_arg(run, 1), first->nelts);
    first->next = NULL;
    list->subject->last = first;
    SAY(run, "%s->part.nelts = %zu, %s->part.next = NULL, %s->last = &%s->part;", L,
        (size_t)first->nelts, L, L, L);
    return OUTCOME_OK;
}
