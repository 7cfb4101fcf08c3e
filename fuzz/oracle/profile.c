#include "fuzz/oracle/profile.h"

#include "reference/reference.h"

/* Whether stock nginx bears argument `i`. */
static bool is_tame(const run_t *run, arg_type_t type, size_t i)
{
    size_t value = size_arg(run, i);

    switch (type) {
    case ARG_POOL_SIZE:
    case ARG_SIZE:
    case ARG_COUNT:
        return value <= MOST_TAME_BYTES;
    case ARG_ELEMENT:
        return value <= MOST_TAME_BYTES &&
               capped_mul(size_arg(run, i - 1), value) <= MOST_TAME_BYTES &&
               (size_arg(run, i - 1) != 0 || value < REF_TOO_LARGE);
    case ARG_ALIGNMENT:
        return value >= sizeof(void *) && value <= MOST_TAME_BYTES && (value & (value - 1)) == 0;
    case ARG_LOG:
        return value != LOG_NULL;
    case ARG_ACTION:
        return value != ACTION_ADD;
    default:
        return true;
    }
}

bool profile_allows(const run_t *run)
{
    const arg_type_t *types = operation(run->op->code)->args;

    for (size_t i = 0; !run->strict && types[i] != ARG_NONE; i++) {
        if (!is_tame(run, types[i], i)) {
            return false;
        }
    }
    return true;
}
