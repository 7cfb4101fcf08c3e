#!/usr/bin/env bash
# Builds and runs the example in another Bazel workspace that depends on this one: through
# WORKSPACE, then through MODULE.bazel. That workspace uses gcc, and declares neither cmocka nor a
# fuzzing tool. This is not a Bazel test, because it starts Bazel.
set -euo pipefail
root=$(dirname "$(dirname "$(readlink -f "$0")")")

bazel() {
    "$root/tools/bazel" "$@"
}

# client_works FLAG...
client_works() {
    bazel build "$@" //:client
    printf 'GET /elsewhere HTTP/1.1\r\n\r\n' | bazel-bin/client | grep '^GET /elsewhere'
}

# Bazel's own modules come from a registry, so stand-ins keep this check off the network.
stand_in_for_bazels_modules() {
    local name builtin
    builtin=$(bazel info install_base)
    mkdir -p ../modules/registry
    cp -rL "$builtin/platforms" "$(bazel info output_base)/external/rules_cc" ../modules/
    echo "common:modules --enable_bzlmod --registry=file://$scratch/modules/registry"
    while read -r name; do
        mkdir -p "../modules/$name"
        echo "module(name = '$name')" >"../modules/$name/MODULE.bazel"
        echo "common:modules --override_module=$name=$scratch/modules/$name"
    done < <(sed -nE 's/^bazel_dep\(name = "([^"]+)".*/\1/p' "$builtin/embedded_tools/MODULE.bazel")
    echo 'use_repo(use_extension("//host:extension.bzl", "host_platform"), "host_platform")' \
        >>../modules/platforms/MODULE.bazel
}

scratch=$(mktemp -d)
mkdir "$scratch/client"
cd "$scratch/client"
trap 'bazel clean --expunge &>/dev/null; rm -rf "$scratch"' EXIT

cp "$root/.bazelversion" "$root/examples/echo.c" .
# The sandbox's private /tmp would hide a checkout that lies under the real one.
printf 'common %s\n' --noenable_bzlmod --repository_disable_download --repo_env=CC=gcc \
    --noincompatible_sandbox_hermetic_tmp >.bazelrc
cat >BUILD <<END
cc_binary(name = "client", srcs = ["echo.c"], deps = ["@poolproof//core:ngxpool"])
END
cat >WORKSPACE <<END
local_repository(name = "poolproof", path = "$root")

load("@poolproof//tools/build:stubs.bzl", "stub_repositories")

stub_repositories()
END
client_works

stand_in_for_bazels_modules >../flags
cat ../flags >>.bazelrc
rm WORKSPACE
cat >MODULE.bazel <<END
bazel_dep(name = "poolproof")
local_path_override(module_name = "poolproof", path = "$root")
END
client_works --config=modules --noenable_workspace
