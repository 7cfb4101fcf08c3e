#!/usr/bin/env bash
# `show --c`: its programs build without a warning, pass on a correct pool and fail on a faulty one.
# shellcheck source=fuzz/tests/support.sh
source fuzz/tests/support.sh

# build SCRIPT OBJECT...
build() {
    "$tool" show --c "$1" >program.c
    gcc -std=c11 -Wall -Wextra -Werror -I"$root/core" program.c "${@:2}" -pthread -o program
}

passes() {
    local script
    requires gcc
    for script; do
        { build "$script" "$root/core/libngxpool.a" && ./program; } || fail "failed: $script"
    done
}

test_the_seeds_pass() {
    passes "$root"/corpus/seeds/*
}

test_the_regressions_pass() {
    passes "$root"/regress/*.pool
}

test_inputs_of_the_engine_pass() {
    passes "$root"/corpus/minimised/0[0-7]*
}

test_the_program_of_a_finding_fails_on_the_faulty_pool() {
    local fault
    requires gcc
    gcc -c -w -D_GNU_SOURCE -include "$root/tools/planted/planted.h" "$root/tools/planted/planted.c"
    for fault in grows_in_first_block_only pcalloc_skips_new_block null_handler_stops \
        failed_move_keeps_capacity third_part_loses_second free_buf_keeps_next special_not_skipped; do
        PLANTED_FAULT=$fault exits_with 1 \
            "$tool" fuzz "${planted[@]}" --no-seeds --seed 1 --first --dir "$fault"
        build "$fault"/findings/*/script.pool planted.o
        exits_with 0 ./program
        if PLANTED_FAULT=$fault ./program 2>output; then fail "the program passes with $fault"; fi
    done
}

run_cases
