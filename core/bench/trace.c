#include "trace.h"
#include "fuzz/script/script.h"

#include <stdlib.h>
#include <string.h>

/* What is known of the pool or object that an operation made. */
typedef struct {
    uint32_t step;    /* The step that made it. */
    uint32_t emptied; /* Of a pool: how many steps there were when it was last reset. */
    bool alive;
} made_t;

typedef struct {
    made_t *made; /* By operation. */
    step_t *steps;
    job_t job;
} translation_t;

/* The kind of step for an operation, or -1 if the peers have nothing like it. */
static int kind_of(const op_t *op)
{
    switch (op->code) {
    case OP_CREATE_POOL:
        return STEP_CREATE;
    case OP_DESTROY_POOL:
        return STEP_DESTROY;
    case OP_RESET_POOL:
        return STEP_RESET;
    case OP_PALLOC:
        return STEP_ALLOC;
    case OP_PNALLOC:
        return STEP_ALLOC_UNALIGNED;
    case OP_PCALLOC:
        return STEP_CALLOC;
    case OP_PFREE:
        return STEP_FREE;
    case OP_POOL_CLEANUP_ADD:
        return STEP_CLEANUP;
    default:
        return -1;
    }
}

/* Gives the object that `op` frees a slot. Returns whether a malloc could free it too. */
static bool name_freed_object(translation_t *into, const op_t *op, step_t *step)
{
    made_t *object = op->args[1] != NULL_HANDLE ? &into->made[op->args[1]] : NULL;

    if (object == NULL || !object->alive || op->args[2] != 0 ||
        into->steps[object->step].pool != step->pool ||
        object->step < into->made[op->args[0]].emptied) {
        return false;
    }
    object->alive = false;
    step->object = into->steps[object->step].object = into->job.slots++;
    return true;
}

/* Appends the steps of operation number `index`. Returns NULL, or why it has none. */
static const char *translate(translation_t *into, const op_t *op, size_t index)
{
    step_t step = {.kind = (uint32_t)kind_of(op)};
    uint64_t size = 0;

    if (kind_of(op) < 0 || op->fail_at != 0) {
        return "not every peer can do this: a trace has pools, p[nc]alloc, pfree and cleanups only";
    }
    if (step.kind == STEP_CREATE) {
        step.pool = into->job.slots++;
        size = op->args[0];
        if (size < 112 || size % 16 != 0) {
            return "nginx needs a pool size that is a multiple of 16, and at least 112";
        }
    } else {
        made_t *pool = &into->made[op->args[0]];

        step.pool = into->steps[pool->step].pool;
        pool->alive = step.kind != STEP_DESTROY;
        if (step.kind == STEP_RESET) {
            pool->emptied = into->job.count;
        } else if (step.kind != STEP_FREE) {
            size = op->args[1];
        } else if (!name_freed_object(into, op, &step)) {
            return "a trace frees only live objects, through their own pool";
        }
    }
    if (size > INT32_MAX) {
        return "a size in a trace must be below 2 GiB";
    }
    step.size = (uint32_t)size;
    for (uint32_t i = 0; i < op->times; i++) {
        into->steps[into->job.count++] = step;
    }
    into->made[index] = (made_t){.step = into->job.count - 1, .alive = true};
    return NULL;
}

/* Returns NULL, or the cause of failure, with `*line` set if one line is to blame. */
static const char *translate_all(translation_t *into, const script_t *script, unsigned *line)
{
    size_t most = 0;

    if (script->count == 0) {
        return "the trace makes no calls";
    }
    for (size_t i = 0; i < script->count; i++) {
        most += script->ops[i].times + (script->ops[i].code == OP_CREATE_POOL);
    }
    into->made = calloc(script->count, sizeof(made_t));
    into->steps = calloc(most + 1, sizeof(step_t));
    if (into->made == NULL || into->steps == NULL) {
        return "out of memory";
    }
    for (size_t i = 0; i < script->count; i++) {
        const char *cause = translate(into, &script->ops[i], i);

        if (cause != NULL) {
            *line = script->ops[i].line;
            return cause;
        }
    }
    for (size_t i = 0; i < script->count; i++) {
        if (script->ops[i].code == OP_CREATE_POOL && into->made[i].alive) {
            into->steps[into->job.count++] =
                (step_t){.kind = STEP_DESTROY, .pool = into->steps[into->made[i].step].pool};
        }
    }
    return NULL;
}

const char *trace_read(const char *path, event_t *event)
{
    static char message[1024];
    translation_t into = {.job = {.load = LOAD_TRACE, .slots = 1}};
    script_error_t error = {0};
    const char *cause = error.cause;
    script_t script;

    if (script_load(path, false, &script, &error)) {
        cause = translate_all(&into, &script, &error.line);
        script_free(&script);
        free(into.made);
    }
    if (cause == NULL) {
        *event = event_new(basename(path), into.job, into.steps);
        return NULL;
    }
    free(into.steps);
    if (error.line != 0) {
        (void)snprintf(message, sizeof(message), "%s:%u: %s", path, error.line, cause);
    } else {
        (void)snprintf(message, sizeof(message), "%s: %s", path, cause);
    }
    return message;
}
