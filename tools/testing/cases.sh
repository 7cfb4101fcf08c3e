# shellcheck shell=bash
# Runs the cases of a shell test: each function named test_*, in an empty folder of its own, until
# its first failing command. Sourced; the test ends with `run_cases`. Bazel's --test_filter=TEXT
# chooses the cases whose names contain TEXT.

fail() {
    printf '%s\n' "$*" >&2
    exit 1
}

# requires PROGRAM...: skips the case on a machine without one of these. Where CI is set, all must
# be there.
requires() {
    local program
    for program; do
        command -v "$program" >/dev/null && continue
        echo "needs $program"
        [[ -z ${CI:-} ]] && exit 77
        exit 1
    done
}

# exits_with STATUS COMMAND...: runs COMMAND, leaving its output and errors in the file `output`.
exits_with() {
    local status=0
    "${@:2}" >output 2>&1 || status=$?
    [[ $status == "$1" ]] || fail "${*:2}: status $status, not $1:"$'\n'"$(<output)"
}

# says TEXT: the file `output` must hold TEXT.
says() {
    grep -qF -- "$1" output || fail "no \"$1\" in:"$'\n'"$(<output)"
}

# equal ACTUAL EXPECTED
equal() {
    [[ $1 == "$2" ]] || fail "expected: $2"$'\n'"actual: $1"
}

run_cases() {
    local name folder status=0
    set +e
    for name in $(compgen -A function test_); do
        [[ $name == *"${TESTBRIDGE_TEST_ONLY:-}"* ]] || continue
        folder=$(mktemp -d "${TEST_TMPDIR:-/tmp}/case.XXXXXX") || exit
        (
            set -eE
            trap 'echo "${BASH_SOURCE[0]}:$LINENO: failed: $BASH_COMMAND" >&2' ERR
            cd "$folder"
            "$name"
        )
        case $? in
        0) echo "ok      $name" ;;
        77) echo "skipped $name" ;;
        *) echo "FAILED  $name" && status=1 ;;
        esac
        rm -rf "$folder"
    done
    return "$status"
}
