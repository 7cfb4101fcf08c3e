/* Buffers: making them, and what callers do to their fields. */
#include "fuzz/oracle/run.h"

/* clang-format off */
#define BUF_FLAGS(X) \
    X(temporary, 0) X(memory, 1) X(mmap, 2) X(recycled, 3) X(in_file, 4) X(flush, 5) X(sync, 6) \
    X(last_buf, 7) X(last_in_chain, 8) X(last_shadow, 9) X(temp_file, 10)
/* clang-format on */

enum {
    FILE_IDS = 4
};

/* No file is read, so any numbers do. The last two share one, as two ngx_file_t can. */
static union {
    ngx_file_t file;
    char room_for_nginx[256];
} files[FILE_IDS] = {{{100}}, {{101}}, {{102}}, {{102}}};

ngx_buf_tag_t tag_of(unsigned tag)
{
    static char tags[FILE_IDS];

    return tag != 0 ? &tags[tag] : NULL;
}

static unsigned flags_of(const ngx_buf_t *buf)
{
#define AS_BIT(name, bit) | (unsigned)buf->name << (bit)
    return 0 BUF_FLAGS(AS_BIT);
#undef AS_BIT
}

static void expect_field(const char *name, uint64_t expected, uint64_t actual)
{
    if (expected != actual) {
        /* Found later, it is damage; found in the operation that set it, it is that one's fault. */
        bool at_death = run.position.code == OP_DESTROY_POOL ||
                        run.position.code == OP_RESET_POOL || run.position.code == OP_WALK;

        fail_as(at_death ? "contents" : "buffer", at_death ? "buffer" : NULL,
                "the buffer's %s is %lld\n%lld", name, (long long)expected, (long long)actual);
    }
}

void verify_buf(const buf_t *buf)
{
    const ngx_buf_t *actual = buf->subject;
    const ref_buf_t *model = buf->model;
    uintptr_t start = (uintptr_t)buf->start;

    expect_field("start, from its storage,", 0, (uintptr_t)actual->start - start);
    expect_field("pos, from start,", model->pos, (uintptr_t)actual->pos - start);
    expect_field("last, from start,", model->last, (uintptr_t)actual->last - start);
    expect_field("end, from start,", model->end, (uintptr_t)actual->end - start);
    expect_field("file_pos", (uint64_t)model->file_pos, (uint64_t)actual->file_pos);
    expect_field("file_last", (uint64_t)model->file_last, (uint64_t)actual->file_last);
    expect_field("flags", model->flags, flags_of(actual));
    expect_field("count of wrong pointers among tag, file and shadow", 0,
                 (uint64_t)(actual->tag != tag_of(model->tag)) + (actual->file != buf->file) +
                     (actual->shadow != NULL));
}

buf_t *new_buf(pool_t *pool, ngx_buf_t *subject, ref_buf_t *model)
{
    buf_t *buf;

    claim(pool, subject, sizeof(*subject), sizeof(void *), "buffer");
    buf = new_thing(KIND_BUF, pool, sizeof(*buf));
    buf->subject = subject;
    buf->model = model;
    buf->start = model->start != NULL ? subject->start : NULL;
    model->mark = buf;
    return buf;
}

outcome_t op_calloc_buf(void)
{
    bool zeroes = run.op->code == OP_CALLOC_BUF;
    call_t call = begin_call(run.pool, sizeof(ngx_buf_t));
    ngx_buf_t *subject = (zeroes ? run.subject->ngx_pcalloc
                                 : run.subject->ngx_palloc)(run.pool->subject, sizeof(*subject));
    buf_t *buf;

    if (!must_follow(&call, subject != NULL) || !agree(&call, subject != NULL, true)) {
        return OUTCOME_FAILED;
    }
    buf = new_buf(run.pool, subject, ref_calloc_buf(run.pool->model));
    if (zeroes) {
        check_zeroed((u_char *)subject, sizeof(*subject));
    } else {
        memset(subject, 0, sizeof(*subject));
    }
    verify_buf(buf);
    run.result = &buf->thing;
    return OUTCOME_OK;
}

outcome_t op_alloc_buf(void)
{
    return op_calloc_buf();
}

outcome_t op_create_temp_buf(void)
{
    size_t size = size_arg(1);
    call_t call = begin_call(run.pool, capped_add(size, sizeof(ngx_buf_t)));
    ngx_buf_t *subject = run.subject->ngx_create_temp_buf(run.pool->subject, size);
    ref_buf_t *model;
    buf_t *buf;

    if (!must_follow(&call, subject != NULL)) {
        return OUTCOME_FAILED;
    }
    model = ref_create_temp_buf(run.pool->model, size);
    if (!agree(&call, subject != NULL, model != NULL)) {
        return OUTCOME_FAILED;
    }
    buf = new_buf(run.pool, subject, model);
    fill_region(claim(run.pool, buf->start, size, NGX_ALIGNMENT, "buffer_data"), model->start);
    verify_buf(buf);
    run.result = &buf->thing;
    return OUTCOME_OK;
}

/* These five are macros, so it is ngxpool's header that they check, whoever the subject is. */
#define ASK_BOTH(name)                                                  \
    outcome_t op_##name(void)                                           \
    {                                                                   \
        const buf_t *buf = (buf_t *)run.args[0];                        \
                                                                        \
        expect_equal("result", #name, (uint64_t)ref_##name(buf->model), \
                     (uint64_t)ngx_##name(buf->subject));               \
        return OUTCOME_OK;                                              \
    }

ASK_BOTH(buf_size)
ASK_BOTH(buf_in_memory)
ASK_BOTH(buf_in_memory_only)
ASK_BOTH(buf_special)
ASK_BOTH(buf_sync_only)

/* Pointers move as integers, since a buffer without storage has only NULLs. */
static void advance(u_char **pointer, size_t *offset, size_t size)
{
    *pointer = (u_char *)((uintptr_t)*pointer + size);
    *offset += size;
}

void write_buf(buf_t *buf, size_t size)
{
    advance(&buf->subject->last, &buf->model->last,
            at_most(size, buf->model->end - buf->model->last));
}

outcome_t op_buf_write(void)
{
    write_buf((buf_t *)run.args[0], size_arg(1));
    return OUTCOME_OK;
}

outcome_t op_buf_read(void)
{
    buf_t *buf = (buf_t *)run.args[0];

    advance(&buf->subject->pos, &buf->model->pos,
            at_most(size_arg(1), buf->model->last - buf->model->pos));
    return OUTCOME_OK;
}

static void set_file(buf_t *buf, unsigned id)
{
    buf->subject->file = buf->file = &files[id].file;
    buf->model->fd = buf->file->fd;
}

outcome_t op_buf_flags(void)
{
    buf_t *buf = (buf_t *)run.args[0];
    unsigned flags = (unsigned)run.op->args[1];

#define AS_STORE(name, bit) buf->subject->name = flags >> (bit)&1;
    BUF_FLAGS(AS_STORE)
#undef AS_STORE
    buf->model->flags = flags;
    if (buf->subject->in_file && buf->file == NULL) {
        set_file(buf, 0);
    }
    return OUTCOME_OK;
}

void give_file(buf_t *buf, unsigned id, int64_t from, int64_t length)
{
    set_file(buf, id);
    buf->subject->file_pos = buf->model->file_pos = from;
    buf->subject->file_last = buf->model->file_last = from + length;
    buf->subject->in_file = 1;
    buf->model->flags |= REF_IN_FILE;

    /* A buffer with no bytes in memory is in the file alone, as most are in a server. */
    if (buf->model->pos == buf->model->last) {
        buf->subject->temporary = 0;
        buf->model->flags &= ~(unsigned)REF_TEMPORARY;
    }
}

outcome_t op_buf_file(void)
{
    const uint64_t *args = run.op->args;

    give_file((buf_t *)run.args[0], (unsigned)args[1], (int64_t)args[2], (int64_t)args[3]);
    return OUTCOME_OK;
}

void tag_buf(buf_t *buf, unsigned tag)
{
    buf->subject->tag = tag_of(tag);
    buf->model->tag = tag;
}

outcome_t op_buf_tag(void)
{
    tag_buf((buf_t *)run.args[0], (unsigned)run.op->args[1]);
    return OUTCOME_OK;
}
