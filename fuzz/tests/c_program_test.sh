#!/usr/bin/env bash
# For any script that passes, `show --c` writes a program that builds without a warning and passes.
# shellcheck source=fuzz/tests/support.sh
source fuzz/tests/support.sh

# passes SCRIPT...: with ngxpool's header.
passes() {
    local script
    requires cc
    for script; do
        "$tool" show --c "$script" >case.c 2>notes
        cc -std=c11 -Wall -Wextra -Werror -I"$root/core" case.c "$root/core/libngxpool.a" \
            -pthread -o program || fail "does not build: $script"
        ./program || fail "fails: $script"
    done
}

test_the_seeds_pass() {
    passes "$root"/corpus/seeds/*
    grep -q 'passes on ngxpool, so the program has no check' notes
}

test_the_regressions_pass() {
    passes "$root"/regress/*.pool
}

test_repetitions_become_a_loop() {
    script long.pool 'p = create_pool 4k' 'palloc p 8 times=5000'
    "$tool" show --c long.pool >case.c 2>notes
    grep -q 'i < 5000' case.c
    (($(wc -l <case.c) < 40))
}

run_cases
