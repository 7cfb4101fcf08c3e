# shellcheck shell=bash disable=SC2034  # the tests use the variables
# Sourced, from the root of the runfiles.
set -uo pipefail
# shellcheck source=tools/testing/cases.sh
source tools/testing/cases.sh

root=$PWD
tool=$root/fuzz/cli/poolproof
target=$root/fuzz/targets/pool_fuzzer

# arena FAULTS: prints the path of a copy of the arena that has them.
arena() {
    [[ -e $1.so ]] || cp "$root/fuzz/tests/engine/arena.so" "$1.so"
    echo "$PWD/$1.so"
}

# script LINE...: writes s.pool, in which these lines are 2 and on.
script() {
    printf '%s\n' 'p = create_pool 4k' "$@" >s.pool
}

# replays STATUS FAULTS [OPTION...]
replays() {
    exits_with "$1" "$tool" replay s.pool --subject "$(arena "$2")" "${@:3}"
}

# engine STATUS FAULTS RUNS [VARIABLE=VALUE...]: the libFuzzer target by itself. A finding gives 77.
engine() {
    exits_with "$1" env POOLPROOF_SUBJECT="$(arena "$2")" TMPDIR=. "${@:4}" "$target" -seed=1 \
        -runs="$3" -len_control=0 -verbosity=0 -print_funcs=0
}
