#!/usr/bin/env bash
# Builds the fuzz targets as OSS-Fuzz and as AFL++ would, and runs them on their seed archives.
set -uo pipefail
root=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tools/testing/cases.sh
source "$root/tools/testing/cases.sh"

unpack_seeds() {
    python3 -m zipfile --extract "out/$1_seed_corpus.zip" "$1"
}

test_the_oss_fuzz_build() {
    local target flags='-O1 -gline-tables-only -fsanitize=address,fuzzer-no-link'
    requires clang clang++ python3
    CC=clang CXX=clang++ CFLAGS=$flags CXXFLAGS=$flags LIB_FUZZING_ENGINE=-fsanitize=fuzzer \
        OUT=out "$root/.clusterfuzzlite/build.sh"
    for target in pool_fuzzer parser_fuzzer; do
        unpack_seeds "$target"
        exits_with 0 "out/$target" -seed=1 -runs=6000 "$target"
        says 'Done 6000 runs'
        says NEW
    done
}

test_afl_runs_the_same_target_with_the_same_mutator() {
    requires afl-clang-fast afl-fuzz python3
    (cd "$root" && tools/bazel build //fuzz/targets:afl_mutator.so)
    AFL_QUIET=1 CC=afl-clang-fast CFLAGS=-fsanitize=address LIB_FUZZING_ENGINE=-fsanitize=fuzzer \
        OUT=out "$root/.clusterfuzzlite/build.sh"
    unpack_seeds pool_fuzzer
    rm pool_fuzzer/[1-9a-f]*
    AFL_CUSTOM_MUTATOR_LIBRARY=$root/bazel-bin/fuzz/targets/afl_mutator.so \
        AFL_CUSTOM_MUTATOR_ONLY=1 AFL_DISABLE_TRIM=1 AFL_NO_UI=1 AFL_NO_AFFINITY=1 \
        AFL_SKIP_CPUFREQ=1 AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES=1 \
        exits_with 0 afl-fuzz -i pool_fuzzer -o afl -t 5000 -s 1 -E 8000 -- out/pool_fuzzer
    grep -qE '^saved_crashes +: 0$' afl/default/fuzzer_stats
    grep -qE '^corpus_found +: [1-9]' afl/default/fuzzer_stats
    (cd "$root" && tools/bazel run //:poolproof -- replay "$OLDPWD/afl/default/queue") >output
    says ' 0 failed.'
}

run_cases
