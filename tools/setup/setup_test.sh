#!/usr/bin/env bash
# Runs tools/bazel on pretend machines: a PATH of basic utilities plus the fakes that a case adds.
set -uo pipefail
# shellcheck source=tools/testing/cases.sh
source tools/testing/cases.sh
tools=$PWD/tools
release=bazel-7.7.1-linux-${HOSTTYPE/aarch64/arm64}

# fake FILE BODY: writes a shell script.
fake() {
    mkdir -p "${1%/*}"
    printf '#!/bin/sh\n%s\n' "$2" >"$1"
    chmod +x "$1"
}

# fake_bazel FILE VERSION: prints who it is, what it was given, and the Valgrind that it sees.
fake_bazel() {
    fake "$1" "[ \"\$*\" = --version ] && echo 'bazel $2' && exit
        echo \"ran \$0 with CC=\$CC CMOCKA_PREFIX=\$CMOCKA_PREFIX\"
        echo \"sees \$(command -v valgrind) \$(command -v llvm-symbolizer)\"
        echo \"compiles with \$BAZEL_CONLYOPTS\"
        printf '<%s>' \"\$@\"
        exit \${BAZEL_STATUS:-0}"
}

lend() {
    local program
    for program; do
        ln -s "$(command -v "$program")" bin/
    done
}

bare_machine() {
    mkdir -p bin checkout/tools/setup
    lend awk bash chmod cksum cp dirname flock ln mkdir mktemp mv readlink rm sha256sum sleep
    lend tail touch tr
    cp "$tools/bazel" checkout/tools/
    cp "$tools"/setup/{fetch,toolchain}.sh checkout/tools/setup/
    echo 7.7.1 >checkout/.bazelversion
    : >checkout/tools/setup/bazel.sha256
    url=file:///nonexistent
}

machine_without_bazel() {
    bare_machine
    fake bin/clang 'exit 0'
    fake bin/valgrind 'exit 0'
    fake bin/llvm-symbolizer 'exit 0'
}

# A conda client that notes each environment in `created`, and stops half way if `broken` exists.
add_conda() {
    local name
    fake_bazel packages/bazel-7.7.1/bin/bazel-real 7.7.1
    fake packages/bazel-7.7.1/bin/bazel 'exit 9'
    mkdir -p packages/bazel-7.7.1/{conda-meta,share}
    for name in clang-22 cmocka llvm-symbolizer valgrind; do
        fake "packages/$name/bin/${name%-22}" 'exit 0'
    done
    fake bin/micromamba "prefix=\$5
        echo \"\${prefix##*/}\" >>'$PWD/created'
        mkdir \"\$prefix\" && sleep 0.1 || exit
        [ -e '$PWD/broken' ] && echo 'connection lost' && exit 1
        cp -r '$PWD/packages/'\"\${prefix##*/}/.\" \"\$prefix\""
}

# Serves a fake release on the loopback interface until the case ends, and pins its checksum.
serve_release() {
    requires python3
    fake_bazel "site/7.7.1/$release" 7.7.1
    (cd site/7.7.1 && sha256sum "$release") >checkout/tools/setup/bazel.sha256
    mkfifo banner
    python3 -u -m http.server --bind 127.0.0.1 --directory site 0 >banner 2>requests &
    # shellcheck disable=SC2064  # the server's id is known now, not later
    trap "kill $!" EXIT
    exec 8<banner
    read -r url <&8
    url=${url#*(}
    url=${url%%/)*}
}

# wrapper [NAME=VALUE...] ARGUMENT...
wrapper() {
    local settings=()
    while [[ $1 == [A-Z]*=* ]]; do
        settings+=("$1")
        shift
    done
    env -i PATH="$PWD/bin" HOME="$PWD/my home" POOLPROOF_BAZEL_URL="$url" "${settings[@]}" \
        checkout/tools/bazel "$@"
}

test_uses_what_it_finds_and_fetches_nothing() {
    machine_without_bazel
    add_conda
    fake_bazel bin/bazel 7.4.0
    exits_with 3 wrapper BAZEL_STATUS=3 run -- 'a b' ''
    says "bin/bazel with CC=$PWD/bin/clang"
    says '<run><--><a b><>'
    [[ ! -e created ]]
}

test_passes_over_a_bazel_of_another_version() {
    machine_without_bazel
    fake_bazel bin/bazel 8.1.0
    fake_bazel bin/bazelisk 7.7.1
    exits_with 0 wrapper test
    says bin/bazelisk
}

test_uses_the_bazel_that_a_launcher_hands_over() {
    machine_without_bazel
    fake bin/bazel 'touch asked'
    fake_bazel elsewhere/bazel 7.7.1
    exits_with 0 wrapper BAZEL_REAL="$PWD/elsewhere/bazel" test
    says elsewhere/bazel
    [[ ! -e checkout/asked ]]
}

test_fetches_all_that_is_missing_once() {
    bare_machine
    add_conda
    local cache="$PWD/my home/.cache/poolproof"
    exits_with 0 wrapper test 'a b'
    says "fetching bazel=7.7.1 from conda-forge"
    says "bin/bazel-real with CC=$cache/clang-22/bin/clang"
    says "sees $cache/valgrind/bin/valgrind $cache/"
    says "<--output_user_root><$cache/bazel-7.7.1/share/bazel><test><a b>"
    rm created bin/micromamba
    exits_with 0 wrapper test
    [[ ! -e created ]]
}

test_replaces_a_clang_that_lacks_libfuzzer() {
    machine_without_bazel
    add_conda
    fake bin/clang 'case "$*" in *fuzzer*) exit 1; esac'
    exits_with 0 wrapper POOLPROOF_CACHE=cache test
    says "CC=$PWD/cache/clang-22/bin/clang"
    says "fetching clangxx=22 compiler-rt=22 llvm-tools=22 from conda-forge"
}

test_turns_address_randomisation_off_only_where_it_would_crash_the_sanitizers() {
    [[ $HOSTTYPE == x86_64 ]] || exit 77
    local line row
    machine_without_bazel
    fake_bazel bin/bazel 7.7.1
    # shellcheck disable=SC2016  # the fake expands these
    fake bin/setarch 'shift; [ "$1" = true ] || printf "fixed addresses "; exec "$@"'
    fake bin/true 'exit 0'
    for line in '14.0.6 61f3a2b4c000- fixed' '14.0.6 5653a2b4c000- ran' '18.1.3 61f3a2b4c000- ran'; do
        read -ra row <<<"$line"
        fake bin/clang "[ \"\$1\" != -dumpversion ] || echo ${row[0]}"
        fake bin/head "echo ${row[1]}"
        exits_with 0 wrapper test
        [[ $(<output) == "${row[2]} "* ]] || fail "${row[*]}: $(<output)"
    done
}

test_fetches_a_cmocka_that_the_compiler_lacks() {
    machine_without_bazel
    add_conda
    fake bin/clang 'case "$*" in *cmocka*) exit 1; esac'
    exits_with 0 wrapper XDG_CACHE_HOME="$PWD/xdg" test
    says "CMOCKA_PREFIX=$PWD/xdg/poolproof/cmocka"
}

test_shows_valgrinds_headers_to_a_compiler_that_misses_them() {
    machine_without_bazel
    fake_bazel bin/bazel 7.7.1
    fake bin/clang 'case "$*" in *syntax-only*) exit 1; esac'
    mkdir -p include/valgrind
    touch include/valgrind/memcheck.h
    exits_with 0 wrapper test
    [[ -e $(sed -n 's/^compiles with -idirafter://p' output)/valgrind/memcheck.h ]]
}

test_starts_an_unfinished_fetch_again() {
    machine_without_bazel
    add_conda
    touch broken
    exits_with 2 wrapper test
    says 'connection lost'
    rm broken
    exits_with 0 wrapper test
    says '<test>'
}

test_fetches_once_when_run_twice_at_once() {
    machine_without_bazel
    add_conda
    wrapper test &>other &
    exits_with 0 wrapper test
    wait $!
    equal "$(<created)" bazel-7.7.1
}

test_names_all_that_is_missing_and_one_command() {
    bare_machine
    exits_with 2 wrapper test
    says 'missing: Bazel 7, clang with libFuzzer and ASan, llvm-symbolizer, cmocka, valgrind'
    says 'sudo apt-get install clang libclang-rt-dev llvm libcmocka-dev valgrind && npm install'
}

test_names_a_cache_that_cannot_be_written() {
    machine_without_bazel
    add_conda
    touch file
    exits_with 2 wrapper POOLPROOF_CACHE="$PWD/file/cache" test
    says "cannot write to $PWD/file/cache"
}

downloads_the_release_once_with() {
    requires "$1"
    machine_without_bazel
    lend "$1"
    serve_release
    exits_with 0 wrapper test
    says "downloading $url/7.7.1/$release"
    exits_with 0 wrapper test
    says '<test>'
    equal "$(grep -c GET requests)" 1
}

test_downloads_the_release_with_curl() {
    downloads_the_release_once_with curl
}

test_downloads_the_release_with_wget() {
    downloads_the_release_once_with wget
}

test_never_runs_or_keeps_a_download_with_a_wrong_checksum() {
    requires curl
    machine_without_bazel
    lend curl
    serve_release
    fake "site/7.7.1/$release" "touch '$PWD/ran'"
    exits_with 2 wrapper POOLPROOF_CACHE=cache test
    says 'discarded the download: its SHA-256 is'
    equal "$(find cache -type f)" cache/lock
    [[ ! -e ran ]]
}

test_reports_a_release_that_is_not_there() {
    requires curl
    machine_without_bazel
    lend curl
    serve_release
    rm "site/7.7.1/$release"
    exits_with 2 wrapper test
    says 404
    says 'missing: Bazel 7'
}

run_cases
