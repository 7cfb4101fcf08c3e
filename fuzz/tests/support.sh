# shellcheck shell=bash disable=SC2034  # the tests use the variables
# What the tests of the command line share. Sourced, from the root of the runfiles.
set -uo pipefail
# shellcheck source=tools/testing/cases.sh
source tools/testing/cases.sh

root=$PWD
tool=$root/fuzz/cli/poolproof
tiny=(--subject "$root/fuzz/tests/tiny_pool.so" --profile nginx)
unruly=(--subject "$root/fuzz/tests/unruly_pool.so" --profile nginx)
planted=(--subject "$root/tools/planted/planted.so")

# script FILE LINE...
script() {
    printf '%s\n' 'version 1' "${@:2}" >"$1"
}

# A script on which each mischief of the tiny pool strikes, at line 4.
mischief_script() {
    script "$1" 'p = create_pool 4k' 'palloc p 8' 'x = palloc p 150 # here' 'palloc p 8'
}

# stored_campaign NAME: copies a campaign of testdata/ to c.
stored_campaign() {
    cp -RL "$root/fuzz/tests/testdata/$1" c && chmod -R u+w c
}

# has_line TEXT: the file `output` must hold TEXT as a whole line.
has_line() {
    grep -qxF -- "$1" output || fail "no line \"$1\" in:"$'\n'"$(<output)"
}

# signed SIGNATURE: the file `output` must hold a finding with just this signature.
signed() {
    has_line "  signature: $1"
}

# json EXPRESSION: evaluates Python with the JSON in the file `json` as j.
json() {
    python3 -c "import json; j = json.load(open('json')); print($1)"
}

# eventually COMMAND...: waits up to a minute for COMMAND to succeed.
eventually() {
    for _ in {1..600}; do
        "$@" && return
        sleep 0.1
    done
    fail "never: $*"
}
