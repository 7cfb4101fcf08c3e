#include "fuzz/oracle/step.h"

#include "fuzz/oracle/ops/ops.h"
#include "fuzz/oracle/profile.h"
#include "fuzz/oracle/state/cleanups.h"
#include "fuzz/oracle/state/threads.h"
#include "fuzz/subject/calls.h"

#include <unistd.h>

static void move_to(run_t *run, const op_t *op, uint32_t index)
{
    run->op = op;
    run->result = NULL;
    run->position.index = index;
    run->position.code = op->code;
    if (run->oracle->position != NULL) {
        run->oracle->position->index = index;
        run->oracle->position->code = op->code;
    }
}

/* Returns false if a handle names nothing: its maker failed or was left out, or it has died. */
static bool resolve_handles(run_t *run, const operation_t *row, thing_t *const *handles)
{
    run->pool = NULL;
    for (size_t i = 0; row->args[i] != ARG_NONE; i++) {
        uint64_t handle = run->op->args[i];
        bool named = argument(row->args[i])->kind != KIND_NONE && handle != NULL_HANDLE;
        thing_t *thing = named ? handles[handle] : NULL;

        if (named && (thing == NULL || (thing->dead && (i == 0 || !(row->traits & TAKES_DEAD))))) {
            return false;
        }
        run->args[i] = thing;
        run->pool = i == 0 && named ? thing->pool : run->pool;
    }
    return true;
}

static outcome_t call_once(run_t *run)
{
    static outcome_t (*const functions[OP_LIMIT])(run_t *) = {
#define AS_FUNCTION(number, id, name, ...) [number] = op_##name,
        OPERATIONS(AS_FUNCTION)
#undef AS_FUNCTION
    };
    const oracle_t *oracle = run->oracle;
    op_code_t code = run->op->code;

    run->result = NULL;
    run->seen = code + OP_LIMIT * (uint64_t)run->position.mode;
    run->facts = 0;

    outcome_t outcome = functions[code](run);

    /* If the subject forked and came back twice, each further call would double the processes. */
    if (is_stray_process()) {
        _exit(0);
    }
    run->facts = 0;
    observe(run, outcome);
    if (oracle->states != NULL) {
        oracle->states[(run->seen >> 40) % STATE_COUNTERS] = 1;
    }
    if (oracle->tally != NULL) {
        oracle->tally->operations[code] += outcome != OUTCOME_SKIPPED;
    }
    check_budget(run);
    MARK(run, TAG_STEP);
    return outcome;
}

static outcome_t repeat(run_t *run)
{
    const op_t *op = run->op;
    uint32_t fail_at = run->may_inject ? op->fail_at : 0;
    uint64_t fault = backing_totals.requests + fail_at;
    outcome_t outcome = OUTCOME_SKIPPED;

    /* A warm cache would keep an injected failure from firing. */
    if (fail_at != 0) {
        SAY_IF(run, subject_cached(run->subject) != 0, "ngxpool_cache_trim();");
        subject_trim(run->subject);
    }
    /* Where an adapter takes memory, and so whether it fails, is its own business. */
    run->disturbed |= op->fail_at != 0 && (fail_at == 0 || !run->subject->has_layout);
    plan_failure(run, fail_at, op->fail_rest);
    for (uint32_t i = 0; i < op->times; i++) {
        uint64_t requests = backing_totals.requests;

        outcome = call_once(run);
        /* After one failure the rest should work. After any other, they would only fail again. */
        if (outcome != OUTCOME_OK &&
            (op->fail_rest || requests >= fault || backing_totals.requests < fault)) {
            break;
        }
    }
    plan_failure(run, 0, false);
    return outcome;
}

void step(run_t *run, const op_t *op, uint32_t index, thing_t **handles)
{
    const operation_t *row = operation(op->code);
    bool expects = row->family == FAMILY_EXPECT;
    outcome_t outcome = OUTCOME_SKIPPED;

    move_to(run, op, index);
    run->waived &= expects;
    if (op->left_out || run->oracle->skipped[op->code] || !subject_offers(run->subject, op->code)) {
        leave_out(run);
    } else if (expects && run->disturbed) {
        return;
    } else if (resolve_handles(run, row, handles)) {
        outcome = profile_allows(run) ? repeat(run) : leave_out(run);
    } else if (expects) {
        MARK(run, TAG_CHECK);
        complain(run, CHECK_EXPECTATION, "what it speaks of exists\nthe call that makes it failed");
    }
    handles[index] = run->result;
    run->outcome_before = expects ? run->outcome_before : outcome;
    run->disturbed |=
        run->position.sweep_at != 0 && backing_totals.requests >= run->position.sweep_at;
}

void close_what_is_open(run_t *run)
{
    static const op_t implied = {.code = OP_DESTROY_POOL, .times = 1};

    move_to(run, &implied, AT_END);
    for (pool_t *pool = newest_pool(run); pool != NULL; pool = pool->older) {
        if (!pool->thing.dead && pool->parent == NULL && !pool->adopted) {
            wind_down(run, pool, WIND_DESTROY);
            MARK(run, TAG_STEP);
        }
    }
    free_heap_objects(run);
    subject_trim(run->subject);
}
