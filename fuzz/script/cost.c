/* An estimate, from the script alone, of what it costs to run. It keeps an engine quick. */
#include "fuzz/base/grow.h"
#include "fuzz/script/script.h"

enum {
    CALL_COST = 256,
    LINK_COST = 64,
    FILE_COST = 16384, /* System calls. */
    THREAD_COST = 65536,
    FORK_COST = 1 << 20,
    REFUSAL_COST = 16384
};

typedef struct {
    const script_t *script;
    uint64_t *lengths; /* For each chain's handle, the most links that it can have by now. */
    uint64_t links;    /* The most that all chains can have together. */
    uint64_t calls;
    uint64_t page;
    uint64_t refused; /* The least request that no subject grants. */
} ledger_t;

static uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

/* What cannot be had is refused, at no cost. */
static uint64_t bytes(const ledger_t *ledger, uint64_t count, uint64_t size)
{
    uint64_t total;

    return __builtin_mul_overflow(count, size, &total) || total >= ledger->refused ? 0 : total;
}

static uint64_t plain_cost(const ledger_t *ledger, const op_t *op)
{
    const operation_t *row = operation(op->code);
    uint64_t cost = CALL_COST;

    for (size_t i = 0; row->args[i] != ARG_NONE; i++) {
        if (row->args[i] == ARG_SIZE || row->args[i] == ARG_POOL_SIZE ||
            row->args[i] == ARG_ALIGNMENT) {
            cost += bytes(ledger, 1, op->args[i]);
        } else if (row->args[i] == ARG_ELEMENT) {
            cost += 4 * bytes(ledger, op->args[i - 1] | 1, op->args[i]) +
                    4 * bytes(ledger, op->args[i - 1], op->args[i]);
        } else if (row->args[i] == ARG_CHAIN && !(row->traits & REPEATS)) {
            cost += LINK_COST * ledger->lengths[op->args[i]];
        }
    }
    return cost;
}

static void lengthen(ledger_t *ledger, uint64_t chain, uint64_t more)
{
    ledger->lengths[chain] = least(ledger->lengths[chain] + more, ledger->links);
}

static uint64_t new_links(ledger_t *ledger, uint64_t chain, uint64_t count)
{
    ledger->links = least(ledger->links + count, UINT32_MAX);
    lengthen(ledger, chain, count);
    return count * CALL_COST;
}

/* The smallest large request of the pool that `maker` creates. */
static uint64_t large_request(const ledger_t *ledger, const op_t *maker)
{
    return least(op_arg(maker, ARG_POOL_SIZE, 0), ledger->page);
}

static uint64_t turns_of(const op_t *op)
{
    uint64_t turns = 1;

    for (size_t i = 0; operation(op->code)->args[i] != ARG_NONE; i++) {
        turns = least(turns * (operation(op->code)->args[i] == ARG_TURNS ? op->args[i] + 1 : 1),
                      1 << 28);
    }
    return turns;
}

static uint64_t extra_cost(ledger_t *ledger, const op_t *op, size_t index)
{
    const uint64_t *args = op->args;
    const operation_t *row = operation(op->code);
    bool has_owner = argument(row->args[0])->kind != KIND_NONE;
    const op_t *maker = has_owner ? &ledger->script->ops[args[0]] : op;

    switch (row->cost) {
    case COST_CALL:
        break;
    case COST_PUSH:
        return 4 * bytes(ledger, op_arg(op, ARG_COUNT, 1), op_arg(maker, ARG_ELEMENT, 0)) *
               op->times;
    case COST_CUT:
        return 4 * bytes(ledger, op_arg(maker, ARG_COUNT, 0), op_arg(maker, ARG_ELEMENT, 0)) +
               ledger->calls;
    case COST_FILL:
        return 2 * bytes(ledger, 1, op_arg(maker, ARG_POOL_SIZE, 0));
    case COST_RING:
        return (args[1] + args[2]) * (2 * CALL_COST + large_request(ledger, maker));
    case COST_LOOP:
        return turns_of(op) * plain_cost(ledger, op);
    case COST_HANDLER:
        return op_arg(op, ARG_ACTION, 0) == ACTION_ALLOCATE
                   ? (CALL_COST + large_request(ledger, maker)) * op->times
                   : 0;
    case COST_PAGE:
        ledger->page <<= 2 * args[0];
        break;
    case COST_FILE:
        return FILE_COST;
    case COST_THREAD:
        return (uint64_t)THREAD_COST * op->times;
    case COST_FORK:
        return (uint64_t)FORK_COST * op->times;
    case COST_SCAN:
        return ledger->calls * 8;
    case COST_BUFS:
        return REFUSAL_COST +
               3 * new_links(ledger, index, bytes(ledger, op_arg(op, ARG_COUNT, 0), 64) / 64);
    case COST_LINK:
        return new_links(ledger, op_arg(op, ARG_CHAIN, 0), op->times);
    case COST_COPY:
        return new_links(ledger, args[1], ledger->lengths[args[2]]);
    case COST_MOVE:
        for (int i = operation_find_arg(row, ARG_CHAIN); i > 0 && row->args[i - 1] == ARG_CHAIN;
             i--) {
            lengthen(ledger, args[i - 1], ledger->lengths[args[i]]);
        }
        break;
    }
    return 0;
}

static uint64_t op_cost(ledger_t *ledger, size_t index)
{
    const op_t *op = &ledger->script->ops[index];

    ledger->calls += op->times;
    return plain_cost(ledger, op) * op->times + extra_cost(ledger, op, index);
}

uint64_t script_cost(const script_t *script)
{
    return script_cost_below(script, SCRIPT_IMPOSSIBLE_SIZE);
}

uint64_t script_cost_below(const script_t *script, uint64_t refused)
{
    ledger_t ledger = {script, zeroed(script->count, sizeof(uint64_t)), 0, 0, 4096, refused};
    uint64_t total = 0;

    for (size_t i = 0; i < script->count; i++) {
        total = least(total + op_cost(&ledger, i), UINT64_MAX / 2);
    }
    free(ledger.lengths);
    return total;
}

void script_fit_budget(script_t *script, uint64_t budget, uint64_t refused)
{
    ledger_t ledger = {script, zeroed(script->count, sizeof(uint64_t)), 0, 0, 4096, refused};
    bool *dropped = zeroed(script->count, sizeof(bool));
    bool any = false;

    for (size_t i = 0; i < script->count; i++) {
        uint64_t cost = op_cost(&ledger, i);

        dropped[i] = cost > budget;
        budget -= dropped[i] ? 0 : cost;
        any |= dropped[i];
    }
    for (size_t i = 0; i < script->count; i++) {
        script->ops[i].code = dropped[i] ? OP_INVALID : script->ops[i].code;
    }
    if (any) {
        script_repair(script);
    }
    free(dropped);
    free(ledger.lengths);
}
