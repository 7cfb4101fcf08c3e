#include "fuzz/base/grow.h"
#include "fuzz/script/script.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

uint32_t *script_name_numbers(const script_t *script)
{
    uint32_t *numbers = zeroed(script->count, sizeof(*numbers));
    uint32_t next[KIND_COUNT] = {0};

    for (size_t i = 0; i < script->count; i++) {
        const op_t *op = &script->ops[i];
        const operation_t *row = operation(op->code);

        for (size_t j = 0; row->args[j] != ARG_NONE; j++) {
            if (argument(row->args[j])->kind != KIND_NONE && op->args[j] != NULL_HANDLE) {
                numbers[op->args[j]] = 1;
            }
        }
    }
    for (size_t i = 0; i < script->count; i++) {
        kind_t kind = operation(script->ops[i].code)->result;

        numbers[i] = numbers[i] != 0 ? next[kind]++ : SCRIPT_UNNAMED;
    }
    return numbers;
}

__attribute__((format(printf, 2, 3))) static void append(char *line, const char *format, ...)
{
    size_t used = strlen(line);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(line + used, SCRIPT_LINE_SIZE - used, format, arguments);
    va_end(arguments);
}

void script_format_op(const script_t *script, const uint32_t *name_numbers, size_t index,
                      char line[SCRIPT_LINE_SIZE])
{
    const op_t *op = &script->ops[index];
    const operation_t *row = operation(op->code);
    size_t count = operation_arg_count(row);

    line[0] = '\0';
    if (name_numbers[index] != SCRIPT_UNNAMED) {
        append(line, "%s%" PRIu32 " = ", kind_prefix(row->result), name_numbers[index]);
    }
    append(line, "%s", row->name);
    if ((row->traits & OPTIONAL) && op->args[count - 1] == 0) {
        count--;
    }
    for (size_t i = 0; i < count; i++) {
        const argument_t *type = argument(row->args[i]);
        uint64_t value = op->args[i];

        if (type->kind != KIND_NONE && value == NULL_HANDLE) {
            append(line, " null");
        } else if (type->kind != KIND_NONE) {
            append(line, " %s%" PRIu32, kind_prefix(type->kind), name_numbers[value]);
        } else if (type->words != NULL) {
            append(line, " %s", type->words[value]);
        } else if (value >= SCRIPT_IMPOSSIBLE_SIZE || row->args[i] == ARG_FLAGS) {
            append(line, " 0x%" PRIx64, value);
        } else {
            append(line, " %" PRIu64, value);
        }
    }
    if (op->times != 1) {
        append(line, " times=%" PRIu32, op->times);
    }
    if (op->fail_at != 0) {
        append(line, " fail=%" PRIu32 "%s", op->fail_at, op->fail_rest ? "+" : "");
    }
}

void script_print(const script_t *script, FILE *out)
{
    uint32_t *numbers = script_name_numbers(script);
    char line[SCRIPT_LINE_SIZE];

    fprintf(out, "version %d\n", SCRIPT_VERSION);
    for (size_t i = 0; i < script->count; i++) {
        script_format_op(script, numbers, i, line);
        fprintf(out, "%s\n", line);
    }
    free(numbers);
}
