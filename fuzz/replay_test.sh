#!/usr/bin/env bash
# usage: replay_test.sh POOLPROOF FOLDER [OPTION...]
# Runs `poolproof replay` as a Bazel test: on this shard's files, with results in Bazel's XML.
set -euo pipefail

if [[ -n ${TEST_SHARD_STATUS_FILE:-} ]]; then
    touch "$TEST_SHARD_STATUS_FILE"
fi

# Bazel puts this test's own executable into the folder too, so the scripts are taken from a copy.
poolproof=$PWD/$1
mkdir "$TEST_TMPDIR/workspace"
cp -RL --parents "$2" "$TEST_TMPDIR/workspace"
cd "$TEST_TMPDIR/workspace"
rm -f "$TEST_BINARY"

# The tool is called by the name that a developer would type, which goes into `reproduce:` lines.
exec -a poolproof "$poolproof" replay "${@:2}" --junit "$XML_OUTPUT_FILE" \
    --shard "$((${TEST_SHARD_INDEX:-0} + 1))/${TEST_TOTAL_SHARDS:-1}"
