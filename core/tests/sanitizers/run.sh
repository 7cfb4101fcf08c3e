#!/usr/bin/env bash
# usage: run.sh asan|memcheck|memcheck-without-headers CLIENT
#        run.sh gcc-asan LIBRARY SOURCE...
#        run.sh profilers PROBE
# Runs a client under a tool, with no option that the library knows of.
set -euo pipefail
# shellcheck source=tools/testing/cases.sh
source tools/testing/cases.sh

tool=$1
root=$PWD
program=$root/$2
sources=("${@:3}")

# Symbols would cost a second for each report, and only the kind of report is checked.
export ASAN_OPTIONS=log_path=report:symbolize=0

case $tool in
asan)
    test_asan() {
        "$program" asan
    }
    ;;
gcc-asan)
    test_gcc_asan() {
        requires gcc
        (cd "$root" && gcc -fsanitize=address -Icore "${sources[@]}" "$program" -pthread \
            -o "$OLDPWD/client")
        ./client asan
    }
    ;;
profilers)
    # The probe exits with 1 if its pool has red zones.
    test_only_memcheck_gets_red_zones() {
        exits_with 0 "$program"
        exits_with 1 valgrind --quiet "$program"
        for profiler in callgrind massif; do
            exits_with 0 valgrind --quiet --tool="$profiler" "$program"
            equal "$(<output)" ""
        done
    }
    ;;
*)
    test_memcheck() {
        valgrind --quiet --log-file=report.%p --error-exitcode=1 --leak-check=full \
            "$program" "$tool"
    }
    ;;
esac

run_cases
