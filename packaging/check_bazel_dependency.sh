#!/usr/bin/env bash
# Uses this checkout from other Bazel workspaces: the library through WORKSPACE, and the template in
# examples/allocator through MODULE.bazel. This is not a Bazel test, because it starts Bazel.
# shellcheck disable=SC2317  # the cases are called through run_cases
set -uo pipefail
root=$(dirname "$(dirname "$(readlink -f "$0")")")
# shellcheck source=tools/testing/cases.sh
source "$root/tools/testing/cases.sh"

# Sandboxes cost time, and their private /tmp would hide a checkout that lies under the real one.
common_flags=(--repository_disable_download --spawn_strategy=local --noshow_progress)
# Optimising poolproof would take longer than running it.
common_flags+=(--per_file_copt=poolproof@-O0)

bazel() {
    "$root/tools/bazel" "$@"
}

# Bazel keeps a server and a folder for each workspace.
forget() {
    local workspace
    for workspace; do
        (cd "$workspace" && bazel clean --expunge &>/dev/null)
    done
}

add_client() {
    cp "$root/examples/echo.c" .
    echo 'cc_binary(name = "client", srcs = ["echo.c"], deps = ["@poolproof//core:ngxpool"])' >>BUILD
}

client_works() {
    bazel build //:client
    printf 'GET /elsewhere HTTP/1.1\r\n\r\n' | bazel-bin/client | grep '^GET /elsewhere'
}

# stand_in_for_modules FOLDER: prints the flags that keep Bzlmod off the network. Bazel's own
# modules become empty ones, and the rule sets become those of tools/build/stubs.bzl.
stand_in_for_modules() (
    local name builtin
    cd "$root"
    bazel query '@rules_cc//cc:all + @rules_shell//shell:all' &>/dev/null
    builtin=$(bazel info install_base)
    mkdir -p "$1/registry"
    cp -rL "$builtin/platforms" "$(bazel info output_base)"/external/rules_{cc,shell} "$1"
    echo "common --noenable_workspace --registry=file://$1/registry"
    for name in rules_shell \
        $(sed -nE 's/^bazel_dep\(name = "([^"]+)".*/\1/p' "$builtin/embedded_tools/MODULE.bazel"); do
        mkdir -p "$1/$name"
        echo "module(name = '$name')" >"$1/$name/MODULE.bazel"
        echo "common --override_module=$name=$1/$name"
    done
    echo 'use_repo(use_extension("//host:extension.bzl", "host_platform"), "host_platform")' \
        >>"$1/platforms/MODULE.bazel"
)

# workflow_step NAME: runs that step of the template's workflow, with less time to fuzz.
workflow_step() (
    local command
    command=$(sed -n "/- name: $1\$/,/run:/s/^ *run: //p" head/.github/workflows/test.yml)
    eval "${command/--time 300/--runs 1500 --seed 1}"
)

test_the_library_needs_only_gcc_in_a_workspace() {
    trap 'forget .' EXIT
    cp "$root/.bazelversion" .
    echo "common ${common_flags[*]} --noenable_bzlmod --repo_env=CC=gcc" >.bazelrc
    cat >WORKSPACE <<END
local_repository(name = "poolproof", path = "$root")

load("@poolproof//tools/build:stubs.bzl", "stub_repositories")

stub_repositories()
END
    add_client
    client_works
}

test_the_template_fails_a_pull_request_for_new_faults_only() {
    trap 'forget head base' EXIT
    cp -R "$root/examples/allocator" head
    mkdir head/third_party
    ln -s "$root" head/third_party/poolproof
    cp "$root/.bazelversion" head
    echo "common ${common_flags[*]}" >>head/.bazelrc
    stand_in_for_modules "$PWD/modules" >>head/.bazelrc
    sed -i '/^allocator_test/a runs = 1000,' head/BUILD
    cp -R head base
    (cd head && add_client && client_works)
    exits_with 0 workflow_step Test

    # An old fault fails the test, but is not the pull request's.
    sed -i '/^    free(arena);/d' {head,base}/arena.c
    exits_with 3 workflow_step Test
    says leak
    exits_with 0 workflow_step 'Build the base'
    exits_with 0 workflow_step 'Fuzz against the base'

    sed -i 's/size > PTRDIFF_MAX/0/' head/arena.c
    exits_with 1 workflow_step 'Fuzz against the base'
    [[ -n $(find campaign/findings -name script.pool) ]]
}

run_cases
