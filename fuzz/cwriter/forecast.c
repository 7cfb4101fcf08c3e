/* What the reference model says of buffers and chains, as literals in the program's checks. */
#include "fuzz/cwriter/writer.h"
#include "fuzz/script/grow.h"
#include "reference/reference.h"

#include <inttypes.h>

enum {
    LONGEST_SHOWN = 32
};

typedef struct {
    ref_buf_t *buf;
    ref_chain_t *chain;
    bool exists;
} handle_t;

struct forecast {
    const script_t *script;
    ref_pool_t *pool; /* One does for all: nothing here is freed early. */
    handle_t *handles;
    bool lost;
};

forecast_t *forecast_new(const script_t *script)
{
    forecast_t *forecast = zeroed(1, sizeof(*forecast));

    ref_pagesize = 4096;
    *forecast = (forecast_t){script, ref_create_pool(0, NULL),
                             zeroed(script->count, sizeof(handle_t)), false};
    return forecast;
}

void forecast_free(forecast_t *forecast)
{
    ref_destroy_pool(forecast->pool);
    free(forecast->handles);
    free(forecast);
}

static size_t length_of(const ref_chain_t *link)
{
    size_t length = 0;

    for (; link != NULL; link = link->next) {
        length++;
    }
    return length;
}

static void append(ref_chain_t **chain, ref_chain_t *link)
{
    while (*chain != NULL) {
        chain = &(*chain)->next;
    }
    *chain = link;
}

static void check_chain(const ref_chain_t *link, const char *name, FILE *out)
{
    if (length_of(link) > LONGEST_SHOWN) {
        fprintf(out, "\nCHECK(links_in(*%s) == %zu);", name, length_of(link));
        return;
    }
    fprintf(out, "\nCHECK(chain_is(*%s, \"", name);
    for (; link != NULL; link = link->next) {
        fprintf(out, "[%zu-%zu %" PRId64 "-%" PRId64 "]", link->buf->pos, link->buf->last,
                link->buf->file_pos, link->buf->file_last);
    }
    fputs("\"));", out);
}

static void advance(size_t *offset, size_t limit, uint64_t size)
{
    *offset += size < limit - *offset ? (size_t)size : limit - *offset;
}

/* What the caller does to one buffer, alone or as the `nth` of a chain. */
static void edit_buf(ref_buf_t *buf, const op_t *op, int64_t nth)
{
    const uint64_t *args = op->args;

    if (op->code == OP_BUF_WRITE || op->code == OP_CHAIN_WRITE) {
        advance(&buf->last, buf->end, args[1]);
    } else if (op->code == OP_BUF_READ) {
        advance(&buf->pos, buf->last, args[1]);
    } else if (op->code == OP_BUF_FLAGS) {
        buf->flags = (unsigned)args[1];
    } else if (op->code == OP_BUF_TAG || op->code == OP_CHAIN_TAG) {
        buf->tag = (unsigned)args[1];
    } else if (op->code == OP_BUF_FILE || op->code == OP_CHAIN_FILE) {
        buf->fd = args[1] < 2 ? (int)args[1] : 2;
        buf->file_pos = (int64_t)args[2] + nth * (int64_t)args[3];
        buf->file_last = buf->file_pos + (int64_t)args[3];
        buf->flags =
            (buf->flags | REF_IN_FILE) & ~(buf->pos == buf->last ? (unsigned)REF_TEMPORARY : 0);
    }
}

static void ask_buf(const ref_buf_t *buf, const op_t *op, const char *name, FILE *out)
{
    const int64_t answers[] = {ref_buf_size(buf), ref_buf_in_memory(buf),
                               ref_buf_in_memory_only(buf), ref_buf_special(buf),
                               ref_buf_sync_only(buf)};

    fprintf(out, "\nCHECK(ngx_%s(%s) == %" PRId64 ");", operation(op->code)->name, name,
            answers[op->code - OP_BUF_SIZE]);
}

static void follow_cursor(ref_chain_t *link, const op_t *op, FILE *out)
{
    if (op->code == OP_CHAIN_UPDATE_SENT) {
        link = ref_chain_update_sent(link, (int64_t)op->args[1]);
    } else {
        while (link != NULL && !(link->buf->flags & REF_IN_FILE)) {
            link = link->next;
        }
        fprintf(out, "\nCHECK(coalesced == %" PRId64 ");",
                link != NULL ? ref_chain_coalesce_file(&link, (int64_t)op->args[1]) : -1);
    }
    fprintf(out, "\nCHECK(links_in(cursor) == %zu);", length_of(link));
}

static void follow(ref_pool_t *pool, const op_t *op, handle_t **args, handle_t *result, FILE *out)
{
    ref_chain_t *link = args[0]->chain;

    switch (op->code) {
    case OP_ALLOC_BUF:
    case OP_CALLOC_BUF:
        result->buf = ref_calloc_buf(pool);
        break;
    case OP_CREATE_TEMP_BUF:
        result->buf = ref_create_temp_buf(pool, (size_t)op->args[1]);
        break;
    case OP_CREATE_CHAIN_OF_BUFS:
        result->chain = ref_create_chain_of_bufs(pool, (intptr_t)op->args[1], (size_t)op->args[2]);
        break;
    case OP_ALLOC_CHAIN_LINK:
        append(&args[1]->chain, ref_alloc_chain_link(pool, args[2]->buf));
        break;
    case OP_FREE_CHAIN:
        args[1]->chain = args[1]->chain != NULL ? args[1]->chain->next : NULL;
        break;
    case OP_CHAIN_GET_FREE_BUF:
        link = ref_chain_get_free_buf(pool, &args[1]->chain);
        append(&args[2]->chain, link);
        result->buf = link->buf;
        break;
    case OP_CHAIN_ADD_COPY:
        ref_chain_add_copy(pool, &args[1]->chain, args[2]->chain, SIZE_MAX);
        break;
    case OP_CHAIN_UPDATE_CHAINS:
        ref_chain_update_chains(&args[1]->chain, &args[2]->chain, &args[3]->chain,
                                (unsigned)op->args[4]);
        break;
    case OP_CHAIN_UPDATE_CHAINS_4:
        ref_chain_update_chains(&args[0]->chain, &args[1]->chain, &args[2]->chain,
                                (unsigned)op->args[3]);
        break;
    case OP_CHAIN_UPDATE_SENT:
    case OP_CHAIN_COALESCE_FILE:
        follow_cursor(link, op, out);
        break;
    case OP_CHAIN_BUF:
        for (uint64_t n = link != NULL ? op->args[1] % length_of(link) : 0; n > 0; n--) {
            link = link->next;
        }
        result->buf = link != NULL ? link->buf : NULL;
        result->exists = link != NULL;
        break;
    default:
        for (int64_t nth = 0; link != NULL; link = link->next) {
            edit_buf(link->buf, op, nth++);
        }
        if (args[0]->buf != NULL) {
            edit_buf(args[0]->buf, op, 0);
        }
    }
}

void forecast_step(forecast_t *forecast, size_t index, prospect_t prospect, char names[][32],
                   FILE *out)
{
    const op_t *op = &forecast->script->ops[index];
    const operation_t *row = operation(op->code);
    handle_t *result = &forecast->handles[index];
    handle_t *args[MAX_ARGS] = {result, result, result, result, result};
    bool by_caller = op->code >= OP_CHAIN_BUF;

    ref_pagesize = op->code == OP_PAGE_SIZE ? (size_t)4096 << 2 * op->args[0] : ref_pagesize;
    forecast->lost |=
        prospect == PROSPECT_UNSURE && (row->family == FAMILY_CHAIN || row->result == KIND_POOL);
    for (size_t i = 0; row->args[i] != ARG_NONE; i++) {
        if (argument(row->args[i])->kind != KIND_NONE && op->args[i] != NULL_HANDLE) {
            args[i] = &forecast->handles[op->args[i]];
            prospect = args[i]->exists ? prospect : PROSPECT_LEFT_OUT;
        }
    }
    result->exists = prospect == PROSPECT_GRANTED;
    if (forecast->lost || !result->exists || row->family != FAMILY_CHAIN) {
        return;
    }
    for (uint32_t i = 0; i < op->times; i++) {
        follow(forecast->pool, op, args, result, out);
    }
    if (op->code >= OP_BUF_SIZE && op->code <= OP_BUF_SYNC_ONLY) {
        ask_buf(args[0]->buf, op, names[0], out);
    }
    for (size_t i = 0; row->args[i] != ARG_NONE && !by_caller; i++) {
        if (row->args[i] == ARG_CHAIN) {
            check_chain(args[i]->chain, names[i], out);
        }
    }
}
