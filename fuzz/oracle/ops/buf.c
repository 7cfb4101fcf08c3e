/* Buffers: making them, and what callers do to their fields. */
#include "fuzz/oracle/ops/buf.h"

#include <inttypes.h>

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
    return (ngx_buf_tag_t)(uintptr_t)tag;
}

static unsigned flags_of(const ngx_buf_t *buf)
{
#define AS_BIT(name, bit) | (unsigned)buf->name << (bit)
    return 0 BUF_FLAGS(AS_BIT);
#undef AS_BIT
}

static void compare_fields(run_t *run, const buf_t *buf, check_t check, const char *signer)
{
    const ngx_buf_t *actual = buf->subject;
    const ref_buf_t *model = buf->model;
    uintptr_t start = (uintptr_t)buf->start;
    const struct {
        const char *name;
        const char *in_c;
        uint64_t expected;
        uint64_t actual;
    } fields[] = {
        {"start, from its storage,", "b->end - b->start", 0, (uintptr_t)actual->start - start},
        {"pos, from start,", "b->pos - b->start", model->pos, (uintptr_t)actual->pos - start},
        {"last, from start,", "b->last - b->start", model->last, (uintptr_t)actual->last - start},
        {"end, from start,", "b->end - b->start", model->end, (uintptr_t)actual->end - start},
        {"file_pos", "b->file_pos", (uint64_t)model->file_pos, (uint64_t)actual->file_pos},
        {"file_last", "b->file_last", (uint64_t)model->file_last, (uint64_t)actual->file_last},
        {"flags", "flags_of(b)", model->flags, flags_of(actual)},
        {"tag", "(intptr_t)b->tag", model->tag, (uintptr_t)actual->tag},
        {"count of files", "(b->file != NULL)", buf->file != NULL,
         actual->file == buf->file ? buf->file != NULL : buf->file == NULL},
        {"count of shadows", "(b->shadow != NULL)", 0, actual->shadow != NULL},
    };

    for (size_t i = 0; i < sizeof(fields) / sizeof(*fields); i++) {
        if (fields[i].expected != fields[i].actual) {
            SAY(run, "b = (void *)x%u;", (unsigned)buf->header->serial);
            WANT(run, "used");
            PROVE(run, "%s == %" PRId64, fields[i].in_c, (int64_t)fields[i == 0 ? 3 : i].expected);
            fail_as(run, check, signer, "the buffer's %s is %" PRId64 "\n%" PRId64, fields[i].name,
                    (int64_t)fields[i].expected, (int64_t)fields[i].actual);
        }
    }
}

void verify_buf(run_t *run, const buf_t *buf)
{
    compare_fields(run, buf, CHECK_BUFFER, NULL);
}

/* Found this late, a wrong field is damage, and not the fault of the operation under way. */
static void verify_at_death(run_t *run, thing_t *thing)
{
    compare_fields(run, (buf_t *)thing, CHECK_CONTENTS, "buffer");
}

static const thing_type_t buf_type = {verify_at_death, NULL};

buf_t *new_buf(run_t *run, ngx_buf_t *subject, ref_buf_t *model)
{
    region_t *header = claim(run, run->pool, subject, sizeof(*subject), sizeof(void *), "buffer");
    buf_t *buf = new_thing(run, &buf_type, run->pool, sizeof(*buf));

    buf->subject = subject;
    buf->model = model;
    buf->header = header;
    buf->start = model->start != NULL ? subject->start : NULL;
    model->mark = buf;
    return buf;
}

void claim_buf_storage(run_t *run, const buf_t *buf, size_t size, size_t alignment)
{
    LOCATE(run, "((ngx_buf_t *)x%u)->start\n%zu", (unsigned)buf->header->serial, size);

    region_t *storage = claim(run, run->pool, buf->start, size, alignment, "buffer_data");

    NOTE(run, "x%u\tfill(x%u, %u, %zu);", (unsigned)storage->serial, (unsigned)storage->serial,
         storage->phase, size);
    fill_region(run, storage, buf->model->start);
}

static outcome_t allocate(run_t *run, bool zeroed)
{
    call_t call = begin_call(run, run->pool, sizeof(ngx_buf_t));

    SAY(run, "%s = ngx_%s(%s, sizeof(ngx_buf_t));", name_of_result(run, KIND_BUF),
        zeroed ? "pcalloc" : "palloc", name_of_arg(run, 0));

    ngx_buf_t *subject = (zeroed ? run->subject->ngx_pcalloc
                                 : run->subject->ngx_palloc)(run->pool->subject, sizeof(*subject));

    if (!went_through(run, &call, subject != NULL, true)) {
        return OUTCOME_FAILED;
    }
    LOCATE(run, "%s\n%zu", name_of_result(run, KIND_BUF), sizeof(*subject));

    buf_t *buf = new_buf(run, subject, ref_calloc_buf(run->pool->model));

    if (zeroed) {
        check_zeroed(run, buf->header, "pcalloc");
    } else {
        SAY(run, "memset(%s, 0, sizeof(ngx_buf_t));", name_of_result(run, KIND_BUF));
        memset(subject, 0, sizeof(*subject));
    }
    return result_is(run, buf);
}

outcome_t op_calloc_buf(run_t *run)
{
    return allocate(run, true);
}

outcome_t op_alloc_buf(run_t *run)
{
    return allocate(run, false);
}

outcome_t op_create_temp_buf(run_t *run)
{
    size_t size = size_arg(run, 1);
    call_t call = begin_call(run, run->pool, capped_add(size, sizeof(ngx_buf_t)));

    SAY(run, "%s = ngx_create_temp_buf(%s, %s);", name_of_result(run, KIND_BUF),
        name_of_arg(run, 0), said_size(run, size));

    ngx_buf_t *subject = run->subject->ngx_create_temp_buf(run->pool->subject, size);

    if (!went_through(run, &call, subject != NULL, size < REF_TOO_LARGE)) {
        return OUTCOME_FAILED;
    }
    LOCATE(run, "%s\n%zu", name_of_result(run, KIND_BUF), sizeof(*subject));

    buf_t *buf = new_buf(run, subject, ref_create_temp_buf(run->pool->model, size));

    claim_buf_storage(run, buf, size, NGX_ALIGNMENT);
    verify_buf(run, buf);
    return result_is(run, buf);
}

/* These five are macros, so it is ngxpool's header that they check, whoever the subject is. */
#define ASK_BOTH(name)                                                              \
    outcome_t op_##name(run_t *run)                                                 \
    {                                                                               \
        const buf_t *buf = (buf_t *)run->args[0];                                   \
        int64_t expected = ref_##name(buf->model);                                  \
                                                                                    \
        PROVE(run, "ngx_" #name "(%s) == %" PRId64, name_of_arg(run, 0), expected); \
        expect_equal(run, CHECK_RESULT, #name, (uint64_t)expected,                  \
                     (uint64_t)ngx_##name(buf->subject));                           \
        return OUTCOME_OK;                                                          \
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

outcome_t op_buf_write(run_t *run)
{
    SAY(run, "write_buf(%s, %zu);", name_of_arg(run, 0), size_arg(run, 1));
    write_buf((buf_t *)run->args[0], size_arg(run, 1));
    return OUTCOME_OK;
}

outcome_t op_buf_read(run_t *run)
{
    buf_t *buf = (buf_t *)run->args[0];
    size_t size = at_most(size_arg(run, 1), buf->model->last - buf->model->pos);

    SAY(run, "%s->pos += %zu;", name_of_arg(run, 0), size);
    advance(&buf->subject->pos, &buf->model->pos, size);
    return OUTCOME_OK;
}

static void set_file(buf_t *buf, unsigned id)
{
    buf->subject->file = buf->file = &files[id].file;
    buf->model->fd = buf->file->fd;
}

outcome_t op_buf_flags(run_t *run)
{
    buf_t *buf = (buf_t *)run->args[0];
    unsigned flags = (unsigned)run->op->args[1];

#define AS_STORE(name, bit)                                                     \
    if (buf->subject->name != (flags >> (bit)&1)) {                             \
        SAY(run, "%s->" #name " = %u;", name_of_arg(run, 0), flags >> (bit)&1); \
        buf->subject->name = flags >> (bit)&1;                                  \
    }
    BUF_FLAGS(AS_STORE)
#undef AS_STORE
    buf->model->flags = flags;
    if (buf->subject->in_file && buf->file == NULL) {
        SAY(run, "%s->file = (void *)descriptors[0];", name_of_arg(run, 0));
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

outcome_t op_buf_file(run_t *run)
{
    const uint64_t *args = run->op->args;

    SAY(run, "give_file(%s, %u, %" PRIu64 ", %" PRIu64 ");", name_of_arg(run, 0), (unsigned)args[1],
        args[2], args[3]);
    give_file((buf_t *)run->args[0], (unsigned)args[1], (int64_t)args[2], (int64_t)args[3]);
    return OUTCOME_OK;
}

void tag_buf(buf_t *buf, unsigned tag)
{
    buf->subject->tag = tag_of(tag);
    buf->model->tag = tag;
}

outcome_t op_buf_tag(run_t *run)
{
    SAY(run, "%s->tag = (void *)%u;", name_of_arg(run, 0), (unsigned)run->op->args[1]);
    tag_buf((buf_t *)run->args[0], (unsigned)run->op->args[1]);
    return OUTCOME_OK;
}
