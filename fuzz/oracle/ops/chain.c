/* Chains. A chain's handle is a variable that points to the first link. */
#include "fuzz/oracle/ops/buf.h"
#include "fuzz/oracle/state/links.h"

#include <inttypes.h>

enum {
    LINK_AND_BUF = sizeof(ngx_chain_t) + sizeof(ngx_buf_t),
    RECORDS = 256, /* What a pool may keep about each of the two. */
    PATIENCE = 3   /* Backing allocations granted to a request that cannot succeed. */
};

typedef struct {
    thing_t thing;
    ngx_chain_t *subject;
    ref_chain_t *model;
    ngx_chain_t **subject_end; /* Where the next link goes, so appending needs no walk. */
    ref_chain_t **model_end;
    size_t length;
} chain_t;

#define NAME(chain) name_at(run, (chain)->thing.origin, KIND_CHAIN)
#define EACH_LINK "for (cl = %s; cl != NULL; cl = cl->next) "

static chain_t *chain_arg(const run_t *run, size_t i)
{
    return (chain_t *)run->args[i];
}

static buf_t *buf_of(const ref_chain_t *link)
{
    return link->buf->mark;
}

/* Compares a chain from these places on, and notes where it ends. Its buffers too, if `deep`. */
static void verify_from(run_t *run, chain_t *chain, ngx_chain_t **subject, ref_chain_t **model,
                        size_t position, bool deep)
{
    for (; *model != NULL; subject = &(*subject)->next, model = &(*model)->next, position++) {
        if (!is_backed(*subject, sizeof(**subject)) || (*subject)->buf != buf_of(*model)->subject) {
            PROVE(run, "link_at(%s, %zu) && link_at(%s, %zu)->buf == (void *)x%u", NAME(chain),
                  position, NAME(chain), position, (unsigned)buf_of(*model)->header->serial);
            fail(run, CHECK_ORDER, "link %zu holds the reference's buffer\n%s", position,
                 *subject == NULL ? "the chain has ended" : "it holds another");
        }
        if (deep) {
            verify_buf(run, buf_of(*model));
        }
    }
    if (*subject != NULL) {
        WANT(run, "used");
        PROVE(run, "link_at(%s, %zu) == NULL", NAME(chain), position);
        fail(run, CHECK_ORDER, "the chain ends after %zu link(s)\nit goes on", position);
    }
    chain->subject_end = subject;
    chain->model_end = model;
    chain->length = position;
}

static void verify_chain(run_t *run, chain_t *chain)
{
    verify_from(run, chain, &chain->subject, &chain->model, 0, true);
}

/* Each buffer of the pool is verified by itself then. */
static void verify_at_death(run_t *run, thing_t *thing)
{
    chain_t *chain = (chain_t *)thing;

    verify_from(run, chain, &chain->subject, &chain->model, 0, false);
}

static const thing_type_t chain_type = {verify_at_death, NULL};

static outcome_t new_chain(run_t *run, ngx_chain_t *subject, ref_chain_t *model)
{
    chain_t *chain = new_thing(run, &chain_type, run->pool, sizeof(*chain));

    chain->subject = subject;
    chain->model = model;
    verify_chain(run, chain);
    return result_is(run, chain);
}

outcome_t op_chain(run_t *run)
{
    return new_chain(run, NULL, NULL);
}

/* A transcript calls the subject's link `cl`. */
static void append(run_t *run, chain_t *chain, ngx_chain_t *subject, ref_chain_t *model)
{
    SAY(run, "*end_of(&%s) = cl;", NAME(chain));
    *chain->subject_end = subject;
    *chain->model_end = model;
    verify_from(run, chain, chain->subject_end, chain->model_end, chain->length, true);
}

/* After both sides took the first link off. */
static void note_shortened(run_t *run, chain_t *chain)
{
    if (--chain->length == 0) {
        verify_chain(run, chain);
    }
}

outcome_t op_alloc_chain_link(run_t *run)
{
    const buf_t *buf = (buf_t *)run->args[2];
    loan_t loan = lend_links(run, 1);
    call_t call = begin_call(run, run->pool, sizeof(ngx_chain_t));

    SAY(run, "cl = ngx_alloc_chain_link(%s);", name_of_arg(run, 0));

    ngx_chain_t *link = run->subject->ngx_alloc_chain_link(run->pool->subject);
    bool ok = went_through(run, &call, link != NULL, true);

    settle_links(run, loan, ok);
    if (!ok || link == NULL) {
        return OUTCOME_FAILED;
    }
    LOCATE(run, "cl\n%zu", sizeof(*link));
    claim_link(run, link);
    SAY(run, "*cl = (ngx_chain_t){%s, NULL};", name_of_arg(run, 2));
    *link = (ngx_chain_t){buf->subject, NULL};
    append(run, chain_arg(run, 1), link, ref_alloc_chain_link(run->pool->model, buf->model));
    return OUTCOME_OK;
}

outcome_t op_free_chain(run_t *run)
{
    chain_t *chain = chain_arg(run, 1);
    ngx_chain_t *link = chain->subject;
    ngx_chain_t **waiting = layout_links(run->pool->subject);
    const ngx_chain_t *head = waiting_links(run);

    if (chain->model == NULL) {
        return OUTCOME_SKIPPED;
    }
    SAY(run, "cl = %s, %s = cl->next;", NAME(chain), NAME(chain));
    chain->subject = link->next;
    chain->model = chain->model->next;
    note_shortened(run, chain);
    if (run->subject->free_chain != NULL && run->op->args[2] == MACRO_OURS) {
        SAY(run, "ngx_free_chain(%s, cl);", name_of_arg(run, 0));
        run->subject->free_chain(run->pool->subject, link);
        PROVE(run, "watched((unsigned char *)cl)");
        check_watched(run, link, "to the buf of a freed link");
    } else {
        SAY(run, "cl->next = %s->chain, %s->chain = cl;", name_of_arg(run, 0), name_of_arg(run, 0));
        link->next = *waiting;
        *waiting = link;
    }
    check_links_returned(run, head, 1);
    return OUTCOME_OK;
}

/* Buffers may share one allocation, so storage is claimed in slices but counted as a whole. */
static void take_in_bufs(run_t *run, ngx_chain_t *link, ref_chain_t *model, size_t size)
{
    for (size_t i = 0; model != NULL; link = link->next, model = model->next, i++) {
        if (link == NULL) {
            PROVE(run, "link_at(%s, %zu) != NULL", name_of_result(run, KIND_CHAIN), i);
            fail(run, CHECK_ORDER, "a link for each buffer\nthe chain ends early");
        }
        LOCATE(run, "link_at(%s, %zu)\n%zu", name_of_result(run, KIND_CHAIN), i, sizeof(*link));
        claim_link(run, link);
        LOCATE(run, "link_at(%s, %zu)->buf\n%zu", name_of_result(run, KIND_CHAIN), i,
               sizeof(*link->buf));

        const buf_t *buf = new_buf(run, link->buf, model->buf);

        verify_buf(run, buf);
        claim_buf_storage(run, buf, size, 1);
    }
}

outcome_t op_create_chain_of_bufs(run_t *run)
{
    ngx_bufs_t bufs = {(ngx_int_t)size_arg(run, 1), size_arg(run, 2)};
    size_t count = bufs.num > 0 ? (size_t)bufs.num : 0;
    bool endless = capped_mul(count, 64) >= REF_TOO_LARGE;

    if (endless && !run->may_inject) {
        return leave_out(run);
    }

    loan_t loan = lend_links(run, count);
    call_t call = begin_call(run, run->pool,
                             capped_mul(count, capped_add(bufs.size, LINK_AND_BUF + RECORDS)));
    ref_chain_t *model = NULL;

    call.in_steps = true;
    /* Or a subject could spend minutes on the headers of a billion empty buffers. */
    if (endless) {
        plan_failure(run, run->op->fail_at == 1 ? 1 : PATIENCE, true);
    }
    SAY(run, "%s = ngx_create_chain_of_bufs(%s, &(ngx_bufs_t){(intptr_t)%s, %s});",
        name_of_result(run, KIND_CHAIN), name_of_arg(run, 0), said_size(run, size_arg(run, 1)),
        said_size(run, bufs.size));

    ngx_chain_t *subject = run->subject->ngx_create_chain_of_bufs(run->pool->subject, &bufs);

    if (must_follow(run, &call, subject != NULL)) {
        model = ref_create_chain_of_bufs(run->pool->model, bufs.num, bufs.size);
        agree(run, &call, subject != NULL, model != NULL);
    }
    settle_links(run, loan, model != NULL);
    if (model == NULL) {
        return OUTCOME_FAILED;
    }
    take_in_bufs(run, subject, model, bufs.size);
    return new_chain(run, subject, model);
}

outcome_t op_chain_get_free_buf(run_t *run)
{
    chain_t *spares = chain_arg(run, 1);
    bool fresh = spares->model == NULL;
    const ngx_chain_t *head = spares->subject;
    const ngx_chain_t *second = fresh ? NULL : head->next;
    loan_t loan = lend_links(run, fresh);
    call_t call = begin_call(run, run->pool, LINK_AND_BUF);

    NOTE(run, "first\tfirst = %s, second = link_at(first, 1);", NAME(spares));
    SAY(run, "cl = ngx_chain_get_free_buf(%s, &%s);", name_of_arg(run, 0), NAME(spares));

    ngx_chain_t *link = run->subject->ngx_chain_get_free_buf(run->pool->subject, &spares->subject);
    bool ok = went_through(run, &call, link != NULL, true);

    settle_links(run, loan, ok);
    if (spares->subject != second || (!fresh && link != head)) {
        PROVE(run, "%s == second && (first == NULL || cl == first)", NAME(spares));
        fail(run, CHECK_ORDER,
             "the first free link is taken, if there is one, and the rest stay\nthey do not");
    }
    if (!ok || link == NULL) {
        return OUTCOME_FAILED;
    }

    ref_chain_t *model = ref_chain_get_free_buf(run->pool->model, &spares->model);

    NOTE(run, "%s\t%s = cl->buf;", name_of_result(run, KIND_BUF), name_of_result(run, KIND_BUF));
    if (fresh) {
        LOCATE(run, "cl\n%zu", sizeof(*link));
        claim_link(run, link);
        LOCATE(run, "cl->buf\n%zu", sizeof(*link->buf));
        new_buf(run, link->buf, model->buf);
    } else {
        note_shortened(run, spares);
    }
    append(run, chain_arg(run, 2), link, model);
    return result_is(run, buf_of(model));
}

outcome_t op_chain_add_copy(run_t *run)
{
    chain_t *to = chain_arg(run, 1);
    chain_t *from = chain_arg(run, 2);
    loan_t loan = lend_links(run, from->length);
    call_t call =
        begin_call(run, run->pool, capped_mul(from->length, sizeof(ngx_chain_t) + RECORDS));
    size_t copied = 0;

    call.in_steps = call.keeps_part = true;
    SAY(run, "status = ngx_chain_add_copy(%s, &%s, %s);", name_of_arg(run, 0), NAME(to),
        NAME(from));

    ngx_int_t status =
        run->subject->ngx_chain_add_copy(run->pool->subject, &to->subject, from->subject);
    bool ok = went_through(run, &call, status_is_ok(run, status), true);

    settle_links(run, loan, ok);
    for (ngx_chain_t *link = *to->subject_end; link != NULL && copied < from->length;
         link = link->next, copied++) {
        if (!ok && (!is_backed(link, sizeof(*link)) || occupant(run, link, sizeof(*link)) != 0)) {
            PROVE(run, "link_at(%s, %zu) == NULL", NAME(to), to->length + from->length - 1);
            fail(run, CHECK_ORDER,
                 "after a failure the links copied so far are terminated\nthey are not");
        }
        LOCATE(run, "link_at(%s, %zu)\n%zu", NAME(to), to->length + copied, sizeof(*link));
        claim_link(run, link);
    }
    observe(run, at_most(copied, 3) + 4 * at_most(to->length, 2));
    ref_chain_add_copy(run->pool->model, to->model_end, from->model,
                       ok ? SIZE_MAX : at_most(copied, from->length - 1));
    verify_chain(run, to);
    verify_chain(run, from);
    return ok ? OUTCOME_OK : OUTCOME_FAILED;
}

static outcome_t update_chains(run_t *run, bool with_pool)
{
    chain_t *spares = chain_arg(run, with_pool);
    chain_t *busy = chain_arg(run, with_pool + 1);
    chain_t *out = chain_arg(run, with_pool + 2);
    unsigned tag = (unsigned)run->op->args[with_pool + 3];
    const ngx_chain_t *head = waiting_links(run);

    observe(run, at_most(spares->length, 1) + 2 * at_most(busy->length, 2) +
                     8 * at_most(out->length, 2));
    SAY(run, "ngx_chain_update_chains(%s, &%s, &%s, &%s, (void *)%u);",
        with_pool ? name_of_arg(run, 0) : "NULL", NAME(spares), NAME(busy), NAME(out), tag);
    (run->subject->ngx_chain_update_chains)(with_pool ? run->pool->subject : NULL, &spares->subject,
                                            &busy->subject, &out->subject, tag_of(tag));

    size_t returned = ref_chain_update_chains(&spares->model, &busy->model, &out->model, tag);

    verify_chain(run, spares);
    verify_chain(run, busy);
    verify_chain(run, out);
    check_links_returned(run, head, with_pool ? returned : 0);
    observe(run, at_most(returned, 2) + 4 * at_most(busy->length, 1));
    return OUTCOME_OK;
}

outcome_t op_chain_update_chains(run_t *run)
{
    return update_chains(run, true);
}

outcome_t op_chain_update_chains_4(run_t *run)
{
    return update_chains(run, false);
}

/* Both cursors must stand at the same position of the chain. A transcript calls one `cl`. */
static void compare_cursors(run_t *run, chain_t *chain, const ngx_chain_t *cursor,
                            const ref_chain_t *model_cursor)
{
    size_t position = 0;

    verify_chain(run, chain);

    const ngx_chain_t *link = chain->subject;

    for (const ref_chain_t *model = chain->model; model != model_cursor; model = model->next) {
        link = link->next;
        position++;
    }
    if (link != cursor) {
        PROVE(run, "cl == link_at(%s, %zu)", NAME(chain), position);
        fail(run, CHECK_RESULT, "the cursor stands at link %zu of %zu, counting from 0\nelsewhere",
             position, chain->length);
    }
    observe(run, at_most(position, 3) + 4 * (cursor == NULL));
}

outcome_t op_chain_update_sent(run_t *run)
{
    chain_t *chain = chain_arg(run, 0);
    int64_t sent = (int64_t)run->op->args[1];

    SAY(run, "cl = ngx_chain_update_sent(%s, %" PRId64 ");", NAME(chain), sent);

    const ngx_chain_t *cursor = run->subject->ngx_chain_update_sent(chain->subject, sent);
    const ref_chain_t *model = ref_chain_update_sent(chain->model, sent);

    compare_cursors(run, chain, cursor, model);
    observe(run, model != NULL ? model->buf->flags & (REF_TEMPORARY | REF_IN_FILE) : 0);
    return OUTCOME_OK;
}

/* It starts at the chain's first file buffer, as its callers do. */
outcome_t op_chain_coalesce_file(run_t *run)
{
    chain_t *chain = chain_arg(run, 0);
    int64_t limit = (int64_t)run->op->args[1];
    ngx_chain_t *cursor = chain->subject;
    ref_chain_t *model = chain->model;
    size_t position = 0;

    for (; model != NULL && !(model->buf->flags & REF_IN_FILE); model = model->next, position++) {
        cursor = cursor->next;
    }
    if (model == NULL) {
        return OUTCOME_SKIPPED;
    }
    SAY(run, "cl = link_at(%s, %zu);", NAME(chain), position);
    SAY(run, "length = ngx_chain_coalesce_file(&cl, %" PRId64 ");", limit);

    int64_t actual = run->subject->ngx_chain_coalesce_file(&cursor, limit);
    int64_t expected = ref_chain_coalesce_file(&model, limit);

    PROVE(run, "length == %" PRId64, expected);
    expect_equal(run, CHECK_RESULT, "the length", (uint64_t)expected, (uint64_t)actual);
    compare_cursors(run, chain, cursor, model);
    observe(run, (expected > limit) + 2 * (expected == limit));
    if (model != NULL && expected >= limit) {
        reached(run, PATH_RANGE_CUT);
    }
    return OUTCOME_OK;
}

/* Names the buffer at a position, counting from 0 and round again. */
outcome_t op_chain_buf(run_t *run)
{
    const chain_t *chain = chain_arg(run, 0);
    const ref_chain_t *link = chain->model;

    if (link == NULL) {
        return OUTCOME_SKIPPED;
    }

    size_t position = (size_t)(run->op->args[1] % chain->length);

    SAY(run, "%s = link_at(%s, %zu)->buf;", name_of_result(run, KIND_BUF), NAME(chain), position);
    for (; position > 0; position--) {
        link = link->next;
    }
    return result_is(run, buf_of(link));
}

outcome_t op_chain_write(run_t *run)
{
    SAY(run, EACH_LINK "write_buf(cl->buf, %zu);", name_of_arg(run, 0), size_arg(run, 1));
    for (const ref_chain_t *link = chain_arg(run, 0)->model; link != NULL; link = link->next) {
        write_buf(buf_of(link), size_arg(run, 1));
    }
    return OUTCOME_OK;
}

/* Gives the buffers neighbouring ranges of one file. */
outcome_t op_chain_file(run_t *run)
{
    unsigned id = (unsigned)run->op->args[1];
    int64_t from = (int64_t)run->op->args[2];
    int64_t length = (int64_t)run->op->args[3];

    SAY(run, "length = %" PRId64 ";", from);
    SAY(run, EACH_LINK "length = give_file(cl->buf, %u, length, %" PRId64 ");", name_of_arg(run, 0),
        id, length);
    for (const ref_chain_t *link = chain_arg(run, 0)->model; link != NULL; link = link->next) {
        give_file(buf_of(link), id, from, length);
        from += length;
    }
    return OUTCOME_OK;
}

outcome_t op_chain_tag(run_t *run)
{
    SAY(run, EACH_LINK "cl->buf->tag = (void *)%u;", name_of_arg(run, 0),
        (unsigned)run->op->args[1]);
    for (const ref_chain_t *link = chain_arg(run, 0)->model; link != NULL; link = link->next) {
        tag_buf(buf_of(link), (unsigned)run->op->args[1]);
    }
    return OUTCOME_OK;
}
