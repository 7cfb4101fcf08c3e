#!/usr/bin/env bash
# usage: fuzz_test.sh TARGET FLAG... -- SEED...
# A short seeded run of a libFuzzer target. A failing input lands in the test's outputs.
set -euo pipefail

command=()
while [[ $1 != -- ]]; do
    command+=("$1")
    shift
done
shift

mkdir "$TEST_TMPDIR/corpus"
cp -- "$@" "$TEST_TMPDIR/corpus"
TMPDIR=$TEST_TMPDIR exec "${command[@]}" -seed=1 -reload=0 -verbosity=0 -print_final_stats=1 \
    -artifact_prefix="$TEST_UNDECLARED_OUTPUTS_DIR/" "$TEST_TMPDIR/corpus"
