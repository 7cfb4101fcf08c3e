# shellcheck shell=bash disable=SC2034  # the tests use the variables
# What the tests of `poolproof watch` share. Sourced, from the root of the runfiles.
set -uo pipefail
# shellcheck source=tools/testing/cases.sh
source tools/testing/cases.sh

root=$PWD
here=$root/fuzz/watch/tests
tool=$root/fuzz/cli/poolproof
program=$here/program

# watch STATUS ARGUMENT...
watch() {
    exits_with "$1" "$tool" watch "${@:2}"
}

# at MARK: "program.c:LINE" for the line with that comment.
at() {
    echo "program.c:$(grep -n "/\* at: $1 " "$here/program.c" | cut -d: -f1)"
}

# finds TITLE...: the output has exactly these findings, each given by the start of its title.
finds() {
    local title
    for title; do
        says "Finding: $title"
    done
    [[ $(grep -c '^Finding: ' output) == "$#" ]] || fail "not $# findings:"$'\n'"$(<output)"
}

# eventually COMMAND...: waits up to a minute for COMMAND to succeed.
eventually() {
    for _ in {1..600}; do
        "$@" && return
        sleep 0.1
    done
    fail "never: $*"
}

is_gone() {
    [[ ! -e /proc/$1 ]] || grep -qs '^State:.*Z' "/proc/$1/status"
}

# ends_with STATUS PID
ends_with() {
    local status=0
    wait "$2" || status=$?
    [[ $status == "$1" ]] || fail "status $status, not $1:"$'\n'"$(<output)"
}
