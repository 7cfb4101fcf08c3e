#!/usr/bin/env bash
# usage: replay_test.sh POOLPROOF FOLDER [OPTION...]
# Runs `poolproof replay` as a Bazel test: on this shard's files, with results in Bazel's XML.
set -euo pipefail

if [[ -n ${TEST_SHARD_STATUS_FILE:-} ]]; then
    touch "$TEST_SHARD_STATUS_FILE"
fi

# The tool is called by the name that a developer would type, which goes into `reproduce:` lines.
exec -a poolproof "$1" replay "${@:2}" --junit "$XML_OUTPUT_FILE" \
    --shard "$((${TEST_SHARD_INDEX:-0} + 1))/${TEST_TOTAL_SHARDS:-1}"
