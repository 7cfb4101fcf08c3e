#!/usr/bin/env bash
# The programs that `allocator_test` makes. It sets ALLOCATOR_TOOL and ALLOCATOR_SUBJECT to the
# paths of poolproof and of the subject among the runfiles.
#
# usage: allocator.sh COMMAND [ARGUMENT...]             poolproof, on that subject
#        allocator.sh --test RUNS [OPTION...] -- [SCRIPT...]
set -euo pipefail

poolproof=$PWD/${ALLOCATOR_TOOL:?is set by bazel run}
subject=$(realpath "$ALLOCATOR_SUBJECT")

# poolproof seeks its helpers in a folder of its own name, but Bzlmod names the folder otherwise.
links=$(mktemp -d "${TEST_TMPDIR:-${TMPDIR:-/tmp}}/runfiles.XXXXXX")
trap 'rm -r "$links"' EXIT
ln -s "${poolproof%/fuzz/cli/poolproof}" "$links/poolproof"
export RUNFILES_DIR=$links

case ${1:-} in
fuzz | replay | minimize | keep | show) "$poolproof" "$1" --subject "$subject" "${@:2}" ;;
--test)
    runs=$2 options=(--subject "$subject")
    shift 2
    while [[ $1 != -- ]]; do
        options+=("$1")
        shift
    done
    shift
    trap 'echo "To run a script again: bazel run $TEST_TARGET.poolproof -- replay FILE"' ERR
    (($# == 0)) || "$poolproof" replay "${options[@]}" "$@"
    "$poolproof" fuzz "${options[@]}" --runs "$runs" --seed 1 --jobs 1 \
        --dir "$TEST_UNDECLARED_OUTPUTS_DIR/campaign"
    ;;
*) "$poolproof" "$@" ;;
esac
