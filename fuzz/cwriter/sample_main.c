/*
 * usage: sample FILE | sample SEED
 * Writes the C program of a script, or of one that the mutator makes from a seed. For the tests.
 */
#include "fuzz/cwriter/cwriter.h"
#include "fuzz/script/mutate.h"

#include <stdlib.h>

int main(int argc, char **argv)
{
    menu_t menu = {.modes = {true, true, true}};
    script_t script = {0};
    script_error_t error = {0, "usage: sample FILE | sample SEED"};
    uint32_t seed = argc == 2 ? (uint32_t)strtoul(argv[1], NULL, 10) : 0;

    if (seed == 0 && (argc != 2 || !script_load(argv[1], false, &script, &error))) {
        fprintf(stderr, "%s\n", error.cause);
        return 2;
    }
    for (unsigned code = 1; code < OP_LIMIT; code++) {
        menu.offers[code] = operation(code)->family != FAMILY_EXPECT;
    }
    for (uint32_t round = 0; seed != 0 && round < 4; round++) {
        script_mutate(&script, &menu, seed * 4 + round);
    }
    script_write_c(&script, stdout);
    script_free(&script);
    return 0;
}
