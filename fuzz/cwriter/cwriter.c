/* The program's frame, and one statement for each operation. */
#include "fuzz/cwriter/writer.h"
#include "fuzz/script/grow.h"

#include <inttypes.h>
#include <string.h>

static const char preamble[] =
    "/* Written by `poolproof show --c`. It exits 0 on a correct pool.\n"
    " * Build it with: cc this.c -lngxpool -pthread; add -fsanitize=address to find leaks. */\n"
    "#define _DEFAULT_SOURCE 1\n"
    "#define NGXPOOL_NO_INLINE\n"
    "#include <ngxpool.h>\n\n"
    "#include <errno.h>\n"
    "#include <fcntl.h>\n"
    "#include <stdio.h>\n"
    "#include <unistd.h>\n";

static const char *const c_types[KIND_COUNT] = {
    [KIND_POOL] = "ngx_pool_t *",    [KIND_OBJECT] = "struct object *",
    [KIND_HEAP] = "struct object *", [KIND_CLEANUP] = "struct cleanup *",
    [KIND_ARRAY] = "struct array *", [KIND_LIST] = "ngx_list_t *",
    [KIND_BUF] = "ngx_buf_t *",      [KIND_CHAIN] = "ngx_chain_t **",
};

typedef struct {
    const script_t *script;
    uint32_t *numbers;
    bool *may_be_null;
    forecast_t *forecast;
    bool limited;        /* Any call may fail from here on. */
    bool outcome_unsure; /* Of the last call, so that an expectation could be wrong. */
    bool red_zones;
    FILE *out;
} writer_t;

static uint64_t product(uint64_t a, uint64_t b)
{
    uint64_t result;

    return __builtin_mul_overflow(a, b, &result) ? UINT64_MAX : result;
}

/* The most bytes that one of the operation's numbers asks for; UINT64_MAX for a wrong one. */
static uint64_t demand_of(const script_t *script, const op_t *op)
{
    const operation_t *row = operation(op->code);
    uint64_t most = op->code == OP_CREATE_CHAIN_OF_BUFS ? product(op->args[1] - 1, 64) : 0;

    if (op->code == OP_ARRAY_PUSH_N) {
        return product(op->args[1], script->ops[op->args[0]].args[2]);
    }
    if (op->code == OP_ARRAY_PUSH || op->code == OP_LIST_PUSH) {
        return script->ops[op->args[0]].args[2];
    }
    for (size_t i = 0; row->args[i] != ARG_NONE; i++) {
        uint64_t value = op->args[i];

        if (row->args[i] == ARG_ELEMENT) {
            value = product(op->args[i - 1] + (op->args[i - 1] == 0 && row->result == KIND_LIST),
                            value);
        } else if (row->args[i] == ARG_ALIGNMENT && __builtin_popcountll(value) != 1) {
            value = UINT64_MAX;
        } else if (row->args[i] != ARG_SIZE && row->args[i] != ARG_POOL_SIZE &&
                   row->args[i] != ARG_ALIGNMENT) {
            value = 0;
        }
        most = value > most ? value : most;
    }
    return most;
}

static prospect_t prospect_of(const writer_t *writer, const op_t *op)
{
    uint64_t demand = demand_of(writer->script, op);
    bool by_hand = op->code == OP_ARRAY_BY_HAND || op->code == OP_LIST_BY_HAND;
    /* Elements of no size can be so many that their count overflows. */
    bool countless = op->code == OP_ARRAY_PUSH_N || op->code == OP_ARRAY_PUSH;

    if (demand > INT64_MAX && !by_hand) {
        return PROSPECT_REFUSED;
    }
    if (demand > (uint64_t)1 << (by_hand ? 24 : 30)) {
        return PROSPECT_LEFT_OUT;
    }
    countless = countless && writer->script->ops[op->args[0]].args[2] == 0;
    return (operation(op->code)->traits & ALLOCATES) &&
                   (op->fail_at != 0 || writer->limited || countless)
               ? PROSPECT_UNSURE
               : PROSPECT_GRANTED;
}

static void name_arguments(const writer_t *writer, const op_t *op, char names[][32])
{
    static const char *const actions[] = {"NOTE", "NONE", "ALLOCATE", "ADD"};
    const operation_t *row = operation(op->code);

    for (size_t i = 0; row->args[i] != ARG_NONE; i++) {
        kind_t kind = argument(row->args[i])->kind;
        uint64_t value = op->args[i];

        if (kind != KIND_NONE && value != NULL_HANDLE) {
            snprintf(names[i], 32, "%s%" PRIu32, kind_prefix(kind), writer->numbers[value]);
        } else if (row->args[i] == ARG_ACTION) {
            snprintf(names[i], 32, "%s", actions[value % 4]);
        } else {
            snprintf(names[i], 32, value > INT32_MAX ? "0x%" PRIx64 : "%" PRIu64, value);
        }
    }
}

static void expand(const char *template, char names[][32], const char *result, prospect_t prospect,
                   FILE *out)
{
    static const char *const checks[] = {"granted", "perhaps", "refused"};

    for (const char *at = template; *at != '\0'; at++) {
        if (*at != '$') {
            fputc(*at, out);
        } else if (*++at == '=') {
            fprintf(out, "%s%s", result, *result != '\0' ? " = " : "");
        } else {
            fputs(*at == '?' ? checks[prospect] : names[*at - '0'], out);
        }
    }
}

static void write_indented(const char *text, int depth, FILE *out)
{
    for (size_t size; *text != '\0'; text += size + (text[size] == '\n')) {
        size = strcspn(text, "\n");
        fprintf(out, "%*s%.*s\n", 4 * depth, "", (int)size, text);
    }
}

/* Writes `if (a && b) {` for the handles that may be NULL. Returns whether there were any. */
static bool open_guard(const writer_t *writer, const op_t *op, char names[][32])
{
    const operation_t *row = operation(op->code);
    bool any = false;

    for (size_t i = 0; row->args[i] != ARG_NONE; i++) {
        if (argument(row->args[i])->kind != KIND_NONE && op->args[i] != NULL_HANDLE &&
            writer->may_be_null[op->args[i]]) {
            fprintf(writer->out, "%s%s", any ? " && " : "    if (", names[i]);
            any = true;
        }
    }
    fputs(any ? ") {\n" : "", writer->out);
    return any;
}

static char *statements_of(writer_t *writer, size_t index, prospect_t prospect, char names[][32],
                           const char *result)
{
    const op_t *op = &writer->script->ops[index];
    char *text = NULL;
    size_t size;
    FILE *out = must_have(open_memstream(&text, &size));

    if (op->fail_at != 0) {
        fprintf(out, "fail_allocations(%" PRIu32 ", %" PRIu32 ");\n", op->fail_at,
                op->fail_rest ? UINT32_MAX : op->fail_at);
    }
    if (op->times != 1) {
        fprintf(out, "for (int i = 0; i < %" PRIu32 "; i++) {\n    ", op->times);
    }
    expand(template_of(op), names, result, prospect, out);
    fputs(op->times != 1 ? "\n}" : "", out);
    fputs(op->fail_at != 0 ? "\nfail_allocations(0, 0);" : "", out);
    forecast_step(writer->forecast, index, prospect, names, out);
    fclose(out);
    return text;
}

/* An expectation about what the harness's own heap or layout would do does not carry over. */
static bool carries_over(const writer_t *writer, const op_t *op)
{
    if (op->code == OP_EXPECT) {
        return !writer->outcome_unsure;
    }
    return !writer->red_zones || (op->code != OP_EXPECT_MOVES && op->code != OP_EXPECT_HELD);
}

static void write_op(writer_t *writer, size_t index)
{
    const op_t *op = &writer->script->ops[index];
    const operation_t *row = operation(op->code);
    prospect_t prospect = carries_over(writer, op) ? prospect_of(writer, op) : PROSPECT_LEFT_OUT;
    char names[MAX_ARGS][32];
    char result[32] = "";
    char line[SCRIPT_LINE_SIZE];
    bool guarded = false;

    script_format_op(writer->script, writer->numbers, index, line);
    fprintf(writer->out, "\n    /* %s%s */\n", line,
            prospect == PROSPECT_LEFT_OUT ? " (left out: it depends on the harness's heap)" : "");
    name_arguments(writer, op, names);
    if (writer->numbers[index] != SCRIPT_UNNAMED) {
        snprintf(result, sizeof(result), "%s%" PRIu32, kind_prefix(row->result),
                 writer->numbers[index]);
    }
    if (prospect != PROSPECT_LEFT_OUT) {
        char *text = statements_of(writer, index, prospect, names, result);

        guarded = open_guard(writer, op, names);
        write_indented(text, 1 + guarded, writer->out);
        fputs(guarded ? "    }\n" : "", writer->out);
        free(text);
    }
    writer->may_be_null[index] = guarded || prospect != PROSPECT_GRANTED || op->code == OP_TAKE ||
                                 op->code == OP_CHAIN_BUF || op->code == OP_REALLOC;
    if (row->family != FAMILY_EXPECT) {
        writer->outcome_unsure = guarded || prospect == PROSPECT_UNSURE ||
                                 prospect == PROSPECT_LEFT_OUT ||
                                 (strstr(template_of(op), "$?") == NULL && op->code != OP_PFREE);
    }
    writer->limited |= op->code == OP_SET_LIMIT;
    writer->red_zones |= op->code == OP_MODE && op->args[0] == MODE_RED_ZONES;
}

static void write_main(writer_t *writer)
{
    const script_t *script = writer->script;
    bool needs_packed = false;

    for (size_t i = 0; i < script->count; i++) {
        kind_t kind = operation(script->ops[i].code)->result;

        needs_packed |=
            script->ops[i].code == OP_EXPECT_MOVES || script->ops[i].code == OP_EXPECT_HELD;
        if (writer->numbers[i] != SCRIPT_UNNAMED) {
            fprintf(writer->out, "%s%s%" PRIu32 ";\n", c_types[kind], kind_prefix(kind),
                    writer->numbers[i]);
        }
    }
    fputs("\nint main(void)\n{\n    soil_the_heap();\n    ngx_pagesize = 4096;\n", writer->out);
    fputs(needs_packed ? "    ngxpool_set_layout(NGXPOOL_LAYOUT_PACKED);\n" : "", writer->out);
    for (size_t i = 0; i < script->count; i++) {
        write_op(writer, i);
    }
    fputs("\n    destroy_open_pools();\n    return 0;\n}\n", writer->out);
}

void script_write_c(const script_t *script, FILE *out)
{
    char *body = NULL;
    size_t size;
    writer_t writer = {
        .script = script,
        .numbers = script_name_numbers(script),
        .may_be_null = zeroed(script->count, sizeof(bool)),
        .forecast = forecast_new(script),
        .out = must_have(open_memstream(&body, &size)),
    };

    write_main(&writer);
    fclose(writer.out);
    fputs(preamble, out);
    write_helpers(body, out);
    fprintf(out, "\n%s", body);

    free(body);
    free(writer.numbers);
    free(writer.may_be_null);
    forecast_free(writer.forecast);
}
