#!/usr/bin/env bash
# --fail-each and --fail.
# shellcheck disable=SC2317,SC2016  # the cases are called through run_cases; inner shells expand
# shellcheck source=fuzz/watch/tests/support.sh
source fuzz/watch/tests/support.sh

test_an_error_exit_is_no_finding() {
    watch 0 --fail-each -- "$program" churn
    says "[7/7] "
    says "Failed an allocation at 7 of 7 sites."
}

test_a_crash_names_both_places_and_can_be_repeated() {
    local build
    for build in program program_shared program_asan; do
        watch 1 --fail-each -- "$here/$build" forget_to_check "it's -x"
        finds "crash after a failed allocation in forget_to_check ($(at unchecked))"
        grep -q "crash: *SIGSEGV in forget_to_check (.*$(at crash))" output || fail "$(<output)"
        exits_with 1 sh -c "$(sed -n 's/^  repeat: *//p' output)"
        finds "crash after a failed allocation in forget_to_check "
    done
}

test_a_workers_crash_is_seen_though_the_command_succeeds() {
    watch 1 --fail-each -- "$program" fork_crashing_worker
    finds "crash after a failed allocation in forget_to_check "
}

test_a_crash_is_seen_though_the_program_handles_it() {
    watch 1 --fail-each -- "$program" handle_crashes
    finds "crash after a failed allocation in forget_to_check "
}

test_a_worker_that_crashes_anyway_is_shown_and_stops_the_search() {
    watch 0 -- "$program" fork_aborting_worker
    says "Crashes with nothing injected: 1. The first: SIGABRT in give_up ($(at abort))"
    watch 2 --fail-each -- "$program" fork_aborting_worker
    says "failed with nothing injected: SIGABRT"
}

test_only_a_push_that_allocates_is_failed() {
    watch 1 --fail-each -- "$program" push_unchecked
    finds "crash after a failed allocation in push_unchecked ($(at full))"
}

test_a_hang_is_placed_and_ended() {
    watch 1 --fail-each --only wait_for --timeout 2 -- "$program" wait_for_memory
    finds "hang after a failed allocation in wait_for_memory "
    grep -q "hang: .* in wait_for_memory (.*$(at hang))" output || fail "$(<output)"
}

test_a_sanitizers_report_is_a_finding_whatever_the_status() {
    watch 1 --fail-each --only free_twice -- \
        sh -c '"$0" free_twice_on_failure 2>/dev/null; true' "$here/program_asan"
    grep -q "heap-use-after-free in free_twice_on_failure (.*$(at freed))" output || fail "$(<output)"
}

test_a_report_that_is_not_fatal_counts_if_it_is_new() {
    local noisy='echo "a.c:1:1: runtime error: $$" >&2; "$0" churn'
    watch 0 --fail-each --only serve -- sh -c "$noisy" "$program"
    watch 1 --fail-each --only "$(at lasting)" -- \
        sh -c "$noisy"' || echo "a.c:2:1: runtime error: new" >&2' "$program"
    finds "sanitizer's report after a failed allocation in serve "
}

test_nothing_is_failed_if_the_command_fails_by_itself() {
    watch 2 --fail-each -- sh -c '"$0" churn; false' "$program"
    says "failed with nothing injected"
    if grep -F '[1/' output; then fail "a site was failed"; fi
}

test_sites_are_chosen_by_function_line_or_module() {
    watch 0 --fail-each --only serve -- "$program" forget_to_check
    says "3 of 3 sites"
    watch 1 --fail-each --only "$(at unchecked)" --only "$(at lasting)" -- "$program" forget_to_check
    says "2 of 2 sites"
    watch 1 --fail-each --only plugin.so -- "$here/program_shared" load_plugin "$here/plugin.so"
    says "1 of 1 site."
    finds "growth in leak_in_plugin " "crash after a failed allocation in leak_in_plugin "
    watch 2 --fail-each --only nothing -- "$program" churn
    says "no site that allocated matches"
}

# interrupt SIGNAL STATUS: stops a watch during its fifth and last trial.
interrupt() {
    rm -f stalled
    touch slow
    "$tool" watch --fail-each --timeout 100 -- ./copy stall >output 2>&1 &
    eventually test -e stalled
    kill "-$1" $!
    ends_with "$2" $!
    rm slow
}

test_an_interrupted_watch_resumes_unless_the_program_has_changed() {
    install "$program" copy
    interrupt INT 2
    says "The same command resumes"
    interrupt KILL 137
    watch 1 --fail-each -- ./copy stall
    says "Resuming after 4 of 5 sites."
    equal "$(grep -c '^\[' output)" 1
    finds "crash after a failed allocation in forget_to_check "

    interrupt TERM 2
    says "[1/5] "
    echo >>copy
    watch 1 --fail-each -- ./copy stall
    equal "$(grep -c '^\[' output)" 5
}

test_a_place_that_is_wrong_is_refused() {
    watch 2 --fail nowhere -- "$program" churn
    says "MODULE+0xOFFSET"
    watch 2 --fail program+0x1 -- "$program" churn
    says "no allocation came from program+0x1"
}

run_cases
