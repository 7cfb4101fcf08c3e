#!/usr/bin/env bash
# usage: core/bench/update_docs.sh [OPTION...]
# Runs the whole benchmark, puts its output into docs/performance.md, and redraws the chart.
# If the run fails or lacks a peer, both files stay as they are.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
page=$root/docs/performance.md
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$root/tools/bazel" run //core/bench -- "$@" | tee "$scratch/results"
if grep -qE 'left out|not measured' "$scratch/results"; then
    echo "${0##*/}: the page needs every peer and every measure, so it was not changed" >&2
    exit 1
fi
"$root/core/bench/chart.py" <"$scratch/results" >"$scratch/chart"
# Markdown needs an empty line between a comment and a paragraph or a table.
printf '\n%s\n\n' "$(<"$scratch/results")" >"$scratch/block"
sed -e "/^<!-- results -->/r $scratch/block" \
    -e '/^<!-- results -->/,/^<!-- end of results -->/{//!d}' "$page" >"$scratch/page"
cp "$scratch/page" "$page"
cp "$scratch/chart" "${page%.md}.svg"
