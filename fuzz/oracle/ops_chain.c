/* Chains. A chain's handle is a variable that points to the first link. */
#include "fuzz/oracle/run.h"

enum {
    LINK_AND_BUF = sizeof(ngx_chain_t) + sizeof(ngx_buf_t),
    RECORDS = 256, /* What a pool may keep about each of the two. */
    PATIENCE = 3   /* Backing allocations granted to a request that cannot succeed. */
};

static chain_t *chain_arg(size_t i)
{
    return (chain_t *)run.args[i];
}

static buf_t *buf_of(const ref_chain_t *link)
{
    return link->buf->mark;
}

/* Compares a chain from these places on, and notes where it ends. */
static void verify_from(chain_t *chain, ngx_chain_t **subject, ref_chain_t **model, size_t position)
{
    for (; *model != NULL; subject = &(*subject)->next, model = &(*model)->next, position++) {
        if (*subject == NULL || !is_backed(*subject, sizeof(**subject)) ||
            (*subject)->buf != buf_of(*model)->subject) {
            fail("order", "link %zu holds the reference's buffer\n%s", position,
                 *subject == NULL ? "the chain has ended" : "it holds another");
        }
        verify_buf(buf_of(*model));
    }
    if (*subject != NULL) {
        fail("order", "the chain ends after %zu link(s)\nit goes on", position);
    }
    chain->subject_end = subject;
    chain->model_end = model;
    chain->length = position;
}

void verify_chain(chain_t *chain)
{
    verify_from(chain, &chain->subject, &chain->model, 0);
}

static chain_t *new_chain(ngx_chain_t *subject, ref_chain_t *model)
{
    chain_t *chain = new_thing(KIND_CHAIN, run.pool, sizeof(*chain));

    chain->subject = subject;
    chain->model = model;
    verify_chain(chain);
    run.result = &chain->thing;
    return chain;
}

outcome_t op_chain(void)
{
    new_chain(NULL, NULL);
    return OUTCOME_OK;
}

static void append(chain_t *chain, ngx_chain_t *subject, ref_chain_t *model)
{
    *chain->subject_end = subject;
    *chain->model_end = model;
    verify_from(chain, chain->subject_end, chain->model_end, chain->length);
}

/* After both sides took the first link off. */
static void note_shortened(chain_t *chain)
{
    if (--chain->length == 0) {
        verify_chain(chain);
    }
}

outcome_t op_alloc_chain_link(void)
{
    const buf_t *buf = (buf_t *)run.args[2];
    loan_t loan = lend_links(run.pool, 1);
    call_t call = begin_call(run.pool, sizeof(ngx_chain_t));
    ngx_chain_t *link = run.subject->ngx_alloc_chain_link(run.pool->subject);
    bool ok = must_follow(&call, link != NULL) && agree(&call, link != NULL, true);

    settle_links(run.pool, loan, ok);
    if (!ok || link == NULL) {
        return OUTCOME_FAILED;
    }
    claim_link(run.pool, link);
    *link = (ngx_chain_t){buf->subject, NULL};
    append(chain_arg(1), link, ref_alloc_chain_link(run.pool->model, buf->model));
    return OUTCOME_OK;
}

outcome_t op_free_chain(void)
{
    chain_t *chain = chain_arg(1);
    ngx_pool_t *pool = run.pool->subject;
    ngx_chain_t *link = chain->subject;
    const ngx_chain_t *head = pool->chain;

    if (chain->model == NULL) {
        return OUTCOME_SKIPPED;
    }
    chain->subject = link->next;
    chain->model = chain->model->next;
    note_shortened(chain);
    if (run.subject->free_chain != NULL && run.op->args[2] == MACRO_OURS) {
        run.subject->free_chain(pool, link);
        check_watched(link, "to the buf of a freed link");
    } else {
        link->next = pool->chain;
        pool->chain = link;
    }
    check_links_returned(run.pool, head, 1);
    return OUTCOME_OK;
}

/* Buffers may share one allocation, so storage is claimed in slices but counted as a whole. */
static void take_in_bufs(ngx_chain_t *link, ref_chain_t *model, size_t size)
{
    pool_t *pool = run.pool;

    for (; model != NULL; link = link->next, model = model->next) {
        buf_t *buf;

        if (link == NULL) {
            fail("order", "a link for each buffer\nthe chain ends early");
        }
        claim_link(pool, link);
        buf = new_buf(pool, link->buf, model->buf);
        verify_buf(buf);
        fill_region(claim(pool, buf->start, size, 1, "buffer_data"), model->buf->start);
    }
}

outcome_t op_create_chain_of_bufs(void)
{
    ngx_bufs_t bufs = {(ngx_int_t)size_arg(1), size_arg(2)};
    size_t count = bufs.num > 0 ? (size_t)bufs.num : 0;
    loan_t loan = lend_links(run.pool, count);
    call_t call =
        begin_call(run.pool, capped_mul(count, capped_add(bufs.size, LINK_AND_BUF + RECORDS)));
    ref_chain_t *model = NULL;
    ngx_chain_t *subject;

    /* Or a subject could spend minutes on the headers of a billion empty buffers. */
    if (capped_mul(count, 64) >= REF_TOO_LARGE) {
        backing_plan((fault_plan_t){run.op->fail_at == 1 ? 1 : PATIENCE, true});
    }
    subject = run.subject->ngx_create_chain_of_bufs(run.pool->subject, &bufs);
    if (must_follow(&call, subject != NULL)) {
        model = ref_create_chain_of_bufs(run.pool->model, bufs.num, bufs.size);
        agree(&call, subject != NULL, model != NULL);
    }
    settle_links(run.pool, loan, model != NULL);
    if (model == NULL) {
        return OUTCOME_FAILED;
    }
    take_in_bufs(subject, model, bufs.size);
    new_chain(subject, model);
    return OUTCOME_OK;
}

outcome_t op_chain_get_free_buf(void)
{
    chain_t *spares = chain_arg(1);
    bool fresh = spares->model == NULL;
    const ngx_chain_t *head = spares->subject;
    const ngx_chain_t *second = fresh ? NULL : head->next;
    loan_t loan = lend_links(run.pool, fresh);
    call_t call = begin_call(run.pool, LINK_AND_BUF);
    ngx_chain_t *link = run.subject->ngx_chain_get_free_buf(run.pool->subject, &spares->subject);
    bool ok = must_follow(&call, link != NULL) && agree(&call, link != NULL, true);
    ref_chain_t *model;

    settle_links(run.pool, loan, ok);
    if (spares->subject != second || (!fresh && link != head)) {
        fail("order",
             "the first free link is taken, if there is one, and the rest stay\nthey do not");
    }
    if (!ok || link == NULL) {
        return OUTCOME_FAILED;
    }
    model = ref_chain_get_free_buf(run.pool->model, &spares->model);
    if (fresh) {
        claim_link(run.pool, link);
        new_buf(run.pool, link->buf, model->buf);
    } else {
        note_shortened(spares);
    }
    append(chain_arg(2), link, model);
    run.result = &buf_of(model)->thing;
    return OUTCOME_OK;
}

outcome_t op_chain_add_copy(void)
{
    chain_t *to = chain_arg(1);
    chain_t *from = chain_arg(2);
    loan_t loan = lend_links(run.pool, from->length);
    call_t call = begin_call(run.pool, capped_mul(from->length, sizeof(ngx_chain_t) + RECORDS));
    ngx_int_t status =
        run.subject->ngx_chain_add_copy(run.pool->subject, &to->subject, from->subject);
    bool ok = must_follow(&call, status != NGX_ERROR) && agree(&call, status == NGX_OK, true);
    size_t copied = 0;

    settle_links(run.pool, loan, ok);
    for (ngx_chain_t *link = *to->subject_end; link != NULL && copied < from->length;
         link = link->next, copied++) {
        if (!ok && (!is_backed(link, sizeof(*link)) || occupancy_any(link, sizeof(*link)))) {
            fail("order", "after a failure the links copied so far are terminated\nthey are not");
        }
        claim_link(run.pool, link);
    }
    observe(at_most(copied, 3) + 4 * at_most(to->length, 2));
    ref_chain_add_copy(run.pool->model, to->model_end, from->model,
                       ok ? SIZE_MAX : at_most(copied, from->length - 1));
    verify_chain(to);
    verify_chain(from);
    return ok ? OUTCOME_OK : OUTCOME_FAILED;
}

static outcome_t update_chains(bool with_pool)
{
    chain_t *spares = chain_arg(with_pool);
    chain_t *busy = chain_arg(with_pool + 1);
    chain_t *out = chain_arg(with_pool + 2);
    unsigned tag = (unsigned)run.op->args[with_pool + 3];
    const ngx_chain_t *head = run.pool->subject->chain;
    size_t returned;

    observe(at_most(spares->length, 1) + 2 * at_most(busy->length, 2) +
            8 * at_most(out->length, 2));
    (run.subject->ngx_chain_update_chains)(with_pool ? run.pool->subject : NULL, &spares->subject,
                                           &busy->subject, &out->subject, tag_of(tag));
    returned = ref_chain_update_chains(&spares->model, &busy->model, &out->model, tag);
    verify_chain(spares);
    verify_chain(busy);
    verify_chain(out);
    check_links_returned(run.pool, head, with_pool ? returned : 0);
    observe(at_most(returned, 2) + 4 * at_most(busy->length, 1));
    return OUTCOME_OK;
}

outcome_t op_chain_update_chains(void)
{
    return update_chains(true);
}

outcome_t op_chain_update_chains_4(void)
{
    return update_chains(false);
}

/* Both cursors must stand at the same position of the chain. */
static void compare_cursors(chain_t *chain, const ngx_chain_t *cursor,
                            const ref_chain_t *model_cursor)
{
    const ngx_chain_t *link;
    size_t position = 0;

    verify_chain(chain);
    link = chain->subject;
    for (const ref_chain_t *model = chain->model; model != model_cursor; model = model->next) {
        link = link->next;
        position++;
    }
    if (link != cursor) {
        fail("result", "the cursor stands at link %zu of %zu, counting from 0\nelsewhere", position,
             chain->length);
    }
    observe(at_most(position, 3) + 4 * (cursor == NULL));
}

outcome_t op_chain_update_sent(void)
{
    chain_t *chain = chain_arg(0);
    int64_t sent = (int64_t)run.op->args[1];
    const ngx_chain_t *cursor = run.subject->ngx_chain_update_sent(chain->subject, sent);
    const ref_chain_t *model = ref_chain_update_sent(chain->model, sent);

    compare_cursors(chain, cursor, model);
    observe(model != NULL ? model->buf->flags & (REF_TEMPORARY | REF_IN_FILE) : 0);
    return OUTCOME_OK;
}

/* It starts at the chain's first file buffer, as its callers do. */
outcome_t op_chain_coalesce_file(void)
{
    chain_t *chain = chain_arg(0);
    int64_t limit = (int64_t)run.op->args[1];
    ngx_chain_t *cursor = chain->subject;
    ref_chain_t *model = chain->model;
    int64_t actual;
    int64_t expected;

    for (; model != NULL && !(model->buf->flags & REF_IN_FILE); model = model->next) {
        cursor = cursor->next;
    }
    if (model == NULL) {
        return OUTCOME_SKIPPED;
    }
    actual = run.subject->ngx_chain_coalesce_file(&cursor, limit);
    expected = ref_chain_coalesce_file(&model, limit);
    expect_equal("result", "the length", (uint64_t)expected, (uint64_t)actual);
    compare_cursors(chain, cursor, model);
    observe((expected > limit) + 2 * (expected == limit));
    if (model != NULL && expected >= limit) {
        reached(PATH_RANGE_CUT);
    }
    return OUTCOME_OK;
}

/* Names the buffer at a position, counting from 0 and round again. */
outcome_t op_chain_buf(void)
{
    const chain_t *chain = chain_arg(0);
    const ref_chain_t *link = chain->model;

    if (link == NULL) {
        return OUTCOME_SKIPPED;
    }
    for (uint64_t position = run.op->args[1] % chain->length; position > 0; position--) {
        link = link->next;
    }
    run.result = &buf_of(link)->thing;
    return OUTCOME_OK;
}

outcome_t op_chain_write(void)
{
    for (const ref_chain_t *link = chain_arg(0)->model; link != NULL; link = link->next) {
        write_buf(buf_of(link), size_arg(1));
    }
    return OUTCOME_OK;
}

/* Gives the buffers neighbouring ranges of one file. */
outcome_t op_chain_file(void)
{
    int64_t from = (int64_t)run.op->args[2];
    int64_t length = (int64_t)run.op->args[3];

    for (const ref_chain_t *link = chain_arg(0)->model; link != NULL;
         link = link->next, from += length) {
        give_file(buf_of(link), (unsigned)run.op->args[1], from, length);
    }
    return OUTCOME_OK;
}

outcome_t op_chain_tag(void)
{
    for (const ref_chain_t *link = chain_arg(0)->model; link != NULL; link = link->next) {
        tag_buf(buf_of(link), (unsigned)run.op->args[1]);
    }
    return OUTCOME_OK;
}
