#!/usr/bin/env bash
# usage: find.sh POOLPROOF PLANTED_SO FAULTS_SED SEEDS [FAULT...]
# Fuzzes each planted fault from an empty corpus with seeds 1 to SEEDS, and prints the executions
# that it took. Fails if one takes more than 200,000, or the median of all more than 5,000.
set -euo pipefail

poolproof=$1 subject=$PWD/$2 seeds=$4
faults=("${@:5}")
((${#faults[@]})) || mapfile -t faults < <(grep -o 'PLANTED("[a-z_]*' "$3" | cut -d'"' -f2 | uniq)
scratch=$(mktemp -d "${TEST_TMPDIR:-/tmp}/planted.XXXXXX")
trap 'rm -rf "$scratch"' EXIT

# fuzz FAULT SEED RUNS: leaves the campaign's JSON in $scratch/result.
fuzz() {
    rm -rf "$scratch/campaign"
    PLANTED_FAULT=$1 "$poolproof" fuzz --subject "$subject" --dir "$scratch/campaign" --no-seeds \
        --first --seed "$2" --runs "$3" --json >"$scratch/result" 2>"$scratch/log"
}

field() {
    sed -n "s/^ *\"$1\": \"\{0,1\}\([^\",]*\).*/\1/p" "$scratch/result" | head -n 1
}

# A finding means something only if there is none without a fault.
fuzz none 1 1000 || {
    cat "$scratch/log" "$scratch/result"
    exit 1
}

missed=0
for fault in "${faults[@]}"; do
    printf '%-30s' "$fault"
    for seed in $(seq "$seeds"); do
        status=0
        fuzz "$fault" "$seed" 200000 || status=$?
        if ((status == 1)); then
            field first_finding_execution | tee -a "$scratch/counts" | xargs printf '%8s'
        else
            printf '%8s' missed
            missed=$((missed + 1))
        fi
    done
    printf '  %5ss  %s\n' "$(field seconds)" "$(field signature)"
done

mapfile -t counts < <(sort -n "$scratch/counts")
median=${counts[${#counts[@]} / 2]}
echo "${#faults[@]} faults: median $median executions, most ${counts[-1]}, missed $missed"
((missed == 0 && median <= 5000))
