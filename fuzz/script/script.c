#include "fuzz/script/script.h"

#include "fuzz/base/grow.h"
#include "fuzz/script/scope.h"

#include <string.h>

void script_free(script_t *script)
{
    free(script->ops);
    *script = (script_t){0};
}

uint64_t op_arg(const op_t *op, arg_type_t type, uint64_t otherwise)
{
    int i = operation_find_arg(operation(op->code), type);

    return i >= 0 ? op->args[i] : otherwise;
}

op_t op_filler(uint64_t pool, uint64_t left)
{
    return (op_t){.code = OP_FILL_BLOCK, .args = {pool, left}, .times = 1};
}

void script_leave_out(script_t *script, size_t index)
{
    *(index < script->count ? &script->ops[index].left_out : &script->end_left_out) = true;
}

bool script_is_left_out(const script_t *script, size_t index)
{
    return index < script->count ? script->ops[index].left_out : script->end_left_out;
}

void script_append(script_t *script, const op_t *op)
{
    script->ops = room_for_one(script->ops, script->count, &script->capacity, sizeof(op_t));
    script->ops[script->count++] = *op;
}

script_t script_copy(const script_t *script)
{
    script_t copy = *script;

    copy.capacity = script->count + 1;
    copy.ops = resized(NULL, copy.capacity, sizeof(op_t));
    if (script->count != 0) {
        memcpy(copy.ops, script->ops, script->count * sizeof(op_t));
    }
    return copy;
}

bool script_equal(const script_t *a, const script_t *b)
{
    for (size_t i = 0; a->count == b->count && i < a->count; i++) {
        const op_t *x = &a->ops[i];
        const op_t *y = &b->ops[i];

        if (x->code != y->code || x->times != y->times || x->fail_at != y->fail_at ||
            x->fail_rest != y->fail_rest || memcmp(x->args, y->args, sizeof(x->args)) != 0) {
            return false;
        }
    }
    return a->count == b->count;
}

run_mode_t script_mode(const script_t *script)
{
    for (size_t i = 0; i < script->count && (operation(script->ops[i].code)->traits & COMES_FIRST);
         i++) {
        if (script->ops[i].code == OP_MODE) {
            return (run_mode_t)script->ops[i].args[0];
        }
    }
    return MODE_COUNT;
}

void script_repair(script_t *script)
{
    uint64_t *map = zeroed(script->count, sizeof(*map));
    scope_t scope = {0};

    for (size_t i = 0; i < script->count; i++) {
        op_t op = op_remapped(script, i, map);

        map[i] = scope_add(&scope, &op).cause == NULL ? scope.script.count - 1 : SCOPE_DROPPED;
    }
    free(map);
    script_free(script);
    *script = scope_finish_numbered(&scope);
}
