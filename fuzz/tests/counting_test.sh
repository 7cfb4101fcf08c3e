#!/usr/bin/env bash
# Choosing what counts: --ignore, --skip, --no-failures and --baseline.
# shellcheck source=fuzz/tests/support.sh
source fuzz/tests/support.sh

campaign=(fuzz "${tiny[@]}" --no-seeds --seed 1 --dir c)

# Copies the tiny pool to FILE, as a build that makes no mischief.
sound_build() {
    sed 's/MISCHIEF/INNOCENT/g' "${tiny[1]}" >"$1"
}

test_an_ignored_failure_is_counted_apart() {
    requires python3
    mischief_script s
    export MISCHIEF=misalign
    exits_with 0 "$tool" replay s "${tiny[@]}" --ignore 'leak-*' --ignore 'align*' --junit xml
    says 's ... ignored: alignment-palloc'
    says '0 agreed, 0 failed, 1 ignored.'
    grep -q '<skipped message="ignored: alignment-palloc"/>' xml
    "$tool" replay s "${tiny[@]}" --ignore 'align*' --json >json
    equal "$(json "j['failed'], j['ignored'], j['causes'], j['files'][0]['result']")" '0 1 [] ignored'
    exits_with 1 "$tool" replay s "${tiny[@]}" --ignore align
    exits_with 2 "$tool" minimize s "${tiny[@]}" --ignore 'align*'
    says 'which is ignored'
}

test_an_ignored_crash_does_not_hide_a_later_fault() {
    script s 'p = create_pool 4k' 'palloc p 150' 'palloc p 160' 'pcalloc p 8'
    export MISCHIEF=crash,dirty
    exits_with 1 "$tool" replay s "${tiny[@]}" --ignore 'segv-*'
    signed zeroing-pcalloc
    exits_with 1 eval "$(sed -n 's/^  reproduce: //p' output)"
    signed zeroing-pcalloc
    exits_with 0 "$tool" minimize s "${tiny[@]}" --ignore 'segv-*'
    says 'zeroing-pcalloc: from 4 operations to 2'
}

test_a_campaign_counts_ignored_findings_apart_until_told_otherwise() {
    export MISCHIEF=crash,dirty
    exits_with 0 "$tool" "${campaign[@]}" --runs 300 --first --ignore 'segv-*' --ignore 'zero*'
    says 'executions          300 '
    says 'No findings, apart from 2 ignored.'
    exits_with 0 "$tool" report c
    says 'ignored  segv-make_mischief'
    exits_with 1 "$tool" "${campaign[@]}" --runs 5 --ignore 'segv-*'
    says 'open     zeroing-pcalloc'
    says 'ignored  segv-make_mischief'
    (($(wc -l <c/findings/zeroing-pcalloc/script.pool) == 3))
}

test_a_skipped_operation_is_left_out_and_its_finding_is_not_fixed() {
    export MISCHIEF=dirty
    exits_with 1 "$tool" "${campaign[@]}" --first
    exits_with 0 "$tool" "${campaign[@]}" --runs 200 --skip pcalloc --skip 'calloc_*'
    says 'ignored  zeroing-pcalloc'
    exits_with 2 "$tool" "${campaign[@]}" --skip pcaloc
    says "no operation's name matches 'pcaloc'"
}

test_no_failures_injects_none() {
    script s 'p = create_pool 256' 'a = array_create p 1 500' 'array_push a times=2 fail=1'
    export PLANTED_FAULT=failed_move_keeps_capacity
    exits_with 1 "$tool" replay s "${planted[@]}"
    exits_with 0 "$tool" replay s "${planted[@]}" --no-failures
    exits_with 2 "$tool" replay s --no-failures --sweep
    says 'cannot go with --no-failures'
}

test_a_campaign_remembers_its_baseline() {
    export MISCHIEF=dirty
    cp "${tiny[1]}" old.so
    exits_with 0 "$tool" "${campaign[@]}" --runs 200 --baseline old.so
    exits_with 0 "$tool" "${campaign[@]}" --runs 200
    says "and the baseline $PWD/old.so"
    rm -f old.so
    exits_with 2 "$tool" "${campaign[@]}" --runs 200
    says 'which is gone: give --baseline'
    sound_build sound.so
    exits_with 1 "$tool" "${campaign[@]}" --first --baseline sound.so
    says "--baseline $PWD/sound.so"
    exits_with 1 eval "$(sed -n 's/^  reproduce: //p' output)"
    signed zeroing-pcalloc
    exits_with 0 "$tool" "${campaign[@]}" --runs 5 --baseline "${tiny[1]}"
    says 'ignored  zeroing-pcalloc'
}

run_cases
