#!/usr/bin/env bash
# What is growth, who is blamed for it, and what is not growth.
# shellcheck disable=SC2317  # the cases are called through run_cases
# shellcheck source=fuzz/watch/tests/support.sh
source fuzz/watch/tests/support.sh

test_growth_is_blamed_on_the_callers_line_in_each_build() {
    local build
    for build in program program_shared program_asan; do
        watch 1 -- "$here/$build" leak
        finds "growth in leak ($(at leak))"
        says "created by serve ($(at lasting))"
        says "96,000 bytes"
        watch 1 -- "$here/$build" leak_a_copy
        finds "growth in leak_a_copy ($(at copy))"
        watch 1 -- "$here/$build" leak_by_pushing
        finds "growth in leak_by_pushing ($(at push))"
        watch 1 -- "$here/$build" add_leaking_handler
        finds "growth in leak_in_handler "
    done
}

test_other_shapes_of_growth() {
    watch 1 -- "$program" leak_rarely
    finds "growth in leak_rarely "
    watch 1 -- "$program" leak_pools
    finds "growth in leak_pools "
    says "never destroyed"
    watch 1 -- "$program" leak_below_a_frame_of_any_size
    finds "growth in leak "
    says "from leak_below_a_frame_of_any_size "
}

test_blame_passes_through_named_wrappers() {
    watch 1 -- "$program" leak_through_own_wrapper
    finds "growth in own_wrapper "
    watch 1 --through 'own_*' -- "$program" leak_through_own_wrapper
    finds "growth in leak_through_own_wrapper "
}

test_memory_that_levels_off_is_no_finding() {
    local build mode
    for build in program program_asan; do
        for mode in start_up warm_a_cache warm_a_cache_at_random warm_an_array churn \
            reset_now_and_then take_rising_load; do
            watch 0 -- "$here/$build" "$mode"
            says "No findings."
        done
    done
}

test_one_pool_is_judged_only_if_the_program_waits_for_work() {
    watch 0 -- "$program" fill_one_pool
    says "Growth was not judged"
    watch 1 -- "$program" fill_one_pool slowly
    finds "growth in leak "
}

test_a_worker_is_followed_and_its_masters_start_up_is_no_growth() {
    watch 1 -- "$program" fork_leaking_worker
    finds "growth in leak "
    says "in 2 processes"
    grep -q '^palloc p[0-9]* 77$' poolproof-watch/traces/002-*.pool
    exits_with 0 "$tool" replay poolproof-watch/traces
}

test_a_daemon_is_waited_for() {
    watch 1 -- "$program" leave_a_daemon
    finds "growth in leak "
}

test_threads_lose_no_call() {
    watch 1 -- "$program" use_threads
    finds "growth in leak "
    says "Saw 32,008 pool calls"
    exits_with 0 "$tool" replay poolproof-watch/traces
}

test_a_module_that_is_loaded_late_is_named() {
    watch 1 -- "$here/program_shared" load_plugin "$here/plugin.so"
    finds "growth in leak_in_plugin (plugin.c:9)"
}

test_the_page_plots_the_site() {
    watch 1 -- "$program" leak '<b>'
    cp poolproof-watch/report.html output
    says "<h3>growth in leak ($(at leak))</h3>"
    says "<figcaption>leak ($(at leak)), in process"
    says "&#60;b&#62;"
}

run_cases
