#!/usr/bin/env bash
# usage: layers_test.sh LIBRARY
set -euo pipefail
# shellcheck source=tools/testing/cases.sh
source tools/testing/cases.sh

library=$PWD/$1

# tsort fails on a cycle, and names its files.
test_calls_between_files_point_one_way() {
    nm --print-file-name --extern-only "$library" | awk '
        { split($1, place, ":") }
        $2 == "U" { users[$3] = users[$3] " " place[2]; next }
        $2 != "w" { home[$3] = place[2] }
        END {
            for (name in home)
                for (i = split(users[name], list); i > 0; i--)
                    print list[i], home[name]
        }' >calls
    [[ -s calls ]]
    tsort calls >/dev/null
}

run_cases
