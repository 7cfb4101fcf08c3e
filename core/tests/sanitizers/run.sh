#!/usr/bin/env bash
# usage: run.sh asan|msan|memcheck|memcheck-without-headers CLIENT
#        run.sh gcc-asan LIBRARY SOURCE...
#        run.sh profilers|red-zones PROBE
#        run.sh observer PROBE OBSERVER
#        run.sh weak-order STRESS
#        run.sh no-asan LIBRARY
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
# A stale copy of a pointer, left by the library, would hide a leak.
export LSAN_OPTIONS=use_stacks=0:use_registers=0
export MSAN_OPTIONS=$ASAN_OPTIONS TSAN_OPTIONS=symbolize=0:halt_on_error=1

case $tool in
asan | msan)
    test_sanitizer() {
        "$program" "$tool"
    }
    ;;
red-zones)
    test_the_pool_has_red_zones() {
        exits_with 1 "$program"
    }
    ;;
observer)
    test_the_observer_that_the_environment_names_is_called() {
        NGXPOOL_OBSERVER=$root/${sources[0]} exits_with 7 "$program"
    }
    ;;
weak-order)
    test_the_stress_test_finds_a_weak_memory_order() {
        exits_with 66 "$program"
        says 'ThreadSanitizer: data race'
    }
    ;;
no-asan)
    # OSS-Fuzz would refuse the build.
    test_a_build_for_another_sanitizer_does_not_call_asan() {
        nm "$program" >symbols
        grep -q ngx_palloc symbols
        exits_with 1 grep __asan symbols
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
