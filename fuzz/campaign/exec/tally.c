#include "fuzz/campaign/exec/tally.h"

static const char *const rare_paths[PATH_COUNT][2] = {
#define AS_ROW(id, text) {#id, text},
    RARE_PATHS(AS_ROW)
#undef AS_ROW
};

const char *rare_path_key(rare_path_t path)
{
    return rare_paths[path][0];
}

const char *rare_path_text(rare_path_t path)
{
    return rare_paths[path][1];
}

double per_second(uint64_t count, double seconds)
{
    return seconds > 0 ? (double)count / seconds : 0;
}

void tally_add(tally_t *sum, const tally_t *more)
{
    for (size_t i = 0; i < OP_LIMIT; i++) {
        sum->operations[i] += more->operations[i];
    }
    for (size_t i = 0; i < PATH_COUNT; i++) {
        sum->paths[i] += more->paths[i];
    }
    sum->left_out += more->left_out;
}

uint64_t tally_operations(const tally_t *tally)
{
    uint64_t sum = 0;

    for (size_t i = 0; i < OP_LIMIT; i++) {
        sum += tally->operations[i];
    }
    return sum;
}
