#include "fuzz/oracle/state/narrator.h"

#include <inttypes.h>
#include <stdarg.h>

enum {
    LINE_SIZE = 1024,
    TEXTS = 16,
    TEXT_SIZE = 48
};

struct narrator {
    const script_t *script;
    uint32_t *numbers; /* Of each operation's result, among those of its kind. */
    char proof[LINE_SIZE];
    char assigned[TEXT_SIZE]; /* The variable that a statement set last. */
    char texts[TEXTS][TEXT_SIZE];
    size_t next_text;
};

void narrator_begin(run_t *run, const script_t *script)
{
    uint32_t made[KIND_COUNT] = {0};

    if (run->oracle->transcript == NULL) {
        return;
    }
    run->narrator = run_alloc(run, sizeof(*run->narrator));
    run->narrator->script = script;
    run->narrator->numbers = run_alloc(run, script->count * sizeof(uint32_t));
    for (size_t i = 0; i < script->count; i++) {
        run->narrator->numbers[i] = made[operation(script->ops[i].code)->result]++;
    }
}

void narrate(run_t *run, tag_t tag, const char *format, ...)
{
    struct narrator *narrator = run->narrator;
    char text[LINE_SIZE];
    char *line = tag == TAG_CHECK ? narrator->proof : text;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(line, LINE_SIZE, format, arguments);
    va_end(arguments);
    if (tag == TAG_CHECK || (tag == TAG_WANT && *line == '\0')) {
        return;
    }

    size_t word = strcspn(line, " (*-");

    if (tag == TAG_STATEMENT && strncmp(line + word, " = ", 3) == 0) {
        snprintf(narrator->assigned, TEXT_SIZE, "%.*s", (int)word, line);
    }
    fprintf(run->oracle->transcript, "%c%s\n", (char)tag, line);
    fflush(run->oracle->transcript);
}

void narrate_proof(run_t *run, bool failed)
{
    if (run->narrator == NULL) {
        return;
    }
    if (failed) {
        fprintf(run->oracle->transcript, "%c%s\n", TAG_CHECK, run->narrator->proof);
        fflush(run->oracle->transcript);
    }
    run->narrator->proof[0] = '\0';
}

__attribute__((format(printf, 2, 3))) static const char *text(const run_t *run, const char *format,
                                                              ...)
{
    char *buffer = run->narrator->texts[run->narrator->next_text++ % TEXTS];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(buffer, TEXT_SIZE, format, arguments);
    va_end(arguments);
    return buffer;
}

const char *name_at(const run_t *run, uint64_t index, kind_t kind)
{
    const script_t *script = run->narrator->script;
    bool opaque = kind == KIND_POOL && !run->subject->has_layout;
    const char *prefix = opaque ? "pool" : kind_prefix(kind);

    if (index >= script->count || operation(script->ops[index].code)->result != kind) {
        return prefix;
    }
    return text(run, "%s%" PRIu32, prefix, run->narrator->numbers[index]);
}

const char *name_of_arg(const run_t *run, size_t i)
{
    kind_t kind = argument(operation(run->op->code)->args[i])->kind;

    return run->op->args[i] == NULL_HANDLE ? "NULL" : name_at(run, run->op->args[i], kind);
}

const char *name_of_result(const run_t *run, kind_t kind)
{
    return name_at(run, run->position.index, kind);
}

const char *said_success(const run_t *run)
{
    const char *variable = run->narrator->assigned;

    return text(run, "%s %s", variable, strcmp(variable, "status") == 0 ? "== 0" : "!= NULL");
}

const char *said_size(const run_t *run, uint64_t size)
{
    return text(run, size < INT32_MAX ? "%" PRIu64 : "0x%" PRIx64, size);
}
