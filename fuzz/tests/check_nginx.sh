#!/usr/bin/env bash
# usage: fuzz/tests/check_nginx.sh POOLPROOF NGINX
# Real nginx as the judge: it must agree with the reference under the nginx profile, and the strict
# profile must show its known faults. No server starts.
set -uo pipefail
[[ $# == 2 ]] || { echo "usage: $0 POOLPROOF NGINX" >&2 && exit 2; }
tool=$(realpath "$1")
nginx=(--subject "$(realpath "$2")")
root=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tools/testing/cases.sh
source "$root/tools/testing/cases.sh"

test_nginx_agrees_under_its_own_profile() {
    exits_with 0 "$tool" replay "${nginx[@]}" --profile nginx "$root/corpus" "$root/regress"
    exits_with 0 "$tool" fuzz "${nginx[@]}" --profile nginx --seed 1 --runs 20000 --dir c
}

test_the_regressions_for_its_faults_fail_on_it() {
    local name signature
    while read -r name signature; do
        exits_with 1 "$tool" replay "${nginx[@]}" "$root/regress/$name.pool"
        equal "$name $(sed -n 's/^ *signature: //p' output)" "$name $signature"
    done <<'END'
array_count_wraps granted-array_push
array_destroy_gives_back_in_any_block give-back-array_destroy
array_grows_in_later_block in-place-array_push
array_header_in_object_stays overlap-palloc
array_of_capacity_zero capacity-array_push
array_push_n_grows_in_later_block in-place-array_push_n
array_size_wraps granted-array_create
chain_of_bufs_size_wraps granted-create_chain_of_bufs
list_of_capacity_zero capacity-list_push
list_of_capacity_zero_in_later_block capacity-list_push
list_size_wraps granted-list_create
pfree_declines_empty_object_at_block_end freed-early-pfree
pfree_declines_null result-pfree
pool_of_odd_size overrun-backing
pool_smaller_than_its_header bounds-create_pool
refill_after_reset_reuses_blocks expectation-expect_held
reset_runs_cleanups cleanups-reset_pool
ring_of_large_buffers_is_flat held-ring
END
}

test_the_strict_profile_finds_its_faults_from_nothing() {
    local signature findings
    exits_with 1 "$tool" fuzz "${nginx[@]}" --no-seeds --seed 1 --runs 40000 --dir c
    for signature in in-place-array_push bounds-create_pool capacity-{array,list}_push \
        granted-{array_create,list_create,create_chain_of_bufs} cleanups-reset_pool result-pfree \
        held-ring; do
        says "open   $signature"
    done
    findings=(c/findings/*)
    ((${#findings[@]} <= 40))
}

run_cases
