# shellcheck shell=bash
# Finds the tools that the build and the tests need, and fetches those that are missing.
# Sourced after fetch.sh, with $root set to the checkout.

bazel_version=$(<"${root:?}/.bazelversion")
: "${cache:?}"

# The LLVM that is fetched from conda-forge. Warnings are errors, so a new one must be tried first.
llvm_version=22

# The command that runs Bazel; find_bazel sets it.
bazel=()

# What could be neither found nor fetched, and how to install it.
missing=()
debian_packages=()
other_commands=()

# lack NAME DEBIAN_PACKAGE... or lack NAME --run COMMAND: notes a missing tool and its remedy.
lack() {
    missing+=("$1")
    if [[ $2 == --run ]]; then
        other_commands+=("$3")
    else
        debian_packages+=("${@:2}")
    fi
}

# Ends the program if anything is missing, naming all of it at once.
report_missing() {
    ((${#missing[@]})) || return 0
    local names remedy=("${other_commands[@]}")
    ((${#debian_packages[@]})) && remedy=("sudo apt-get install ${debian_packages[*]}" "${remedy[@]}")
    printf -v names '%s, ' "${missing[@]}"
    say "missing: ${names%, }"
    printf -v names '%s && ' "${remedy[@]}"
    say "on Debian or Ubuntu, run: ${names% && }"
    conda_client >/dev/null ||
        say "or, without root, put micromamba, mamba or conda on PATH and run this again"
    exit 2
}

# Fetched tools go last, so that they never shadow the user's own.
add_to_path() {
    export PATH=$PATH:$1
}

# need PROGRAM CONDA_SPEC REMEDY...: puts PROGRAM on PATH, or notes it as `lack` does.
need() {
    have "$1" && return
    if from_conda "$1" "$2"; then
        add_to_path "$cache/$1/bin"
    else
        lack "$1" "${@:3}"
    fi
}

# use_bazel PROGRAM: sets the array `bazel` to the command that runs PROGRAM, if it will do.
use_bazel() {
    local program prefix
    program=$(command -v "$1") && program=$(readlink -f "$program") || return
    prefix=${program%/bin/*}
    if [[ -d $prefix/conda-meta && -x $prefix/bin/bazel-real ]]; then
        # conda-forge's wrapper splits arguments at spaces, and the helpers of its Bazel find
        # their libraries only from an output root inside the environment.
        [[ -w $prefix/share && $("$prefix/bin/bazel-real" --version) == "bazel 7."* ]] || return
        export JAVA_HOME=$prefix/lib/jvm
        bazel=("$prefix/bin/bazel-real" --output_user_root "$prefix/share/bazel")
    else
        [[ $(cd "$root" && "$program" --version 2>/dev/null) == "bazel 7."* ]] || return
        bazel=("$program")
    fi
}

# Fetches Bazel's official release, where tools/setup/bazel.sha256 pins one for this machine.
from_release() {
    local name=bazel-$bazel_version-linux-${HOSTTYPE/aarch64/arm64} sum
    local base=${POOLPROOF_BAZEL_URL:-https://github.com/bazelbuild/bazel/releases/download}
    sum=$(awk -v name="$name" '$2 == name { print $1 }' "$root/tools/setup/bazel.sha256")
    [[ -n $sum ]] || return
    fetch_once "$1" download "$base/$bazel_version/$name" "$sum" "$cache/$1/bazel"
}

find_bazel() {
    local conda=bazel-$bazel_version release=bazel-$bazel_version-release
    # Bazelisk and Bazel's own launcher hand over to tools/bazel, naming the real program in
    # BAZEL_REAL. Asking them again from there would never end.
    export BAZELISK_SKIP_WRAPPER=1
    if [[ -n ${BAZEL_REAL:-} ]]; then
        use_bazel "$BAZEL_REAL" && return
    else
        use_bazel bazel && return
        use_bazel bazelisk && return
    fi
    cached "$release" && use_bazel "$cache/$release/bazel" && return
    from_conda "$conda" "bazel=$bazel_version" && use_bazel "$cache/$conda/bin/bazel" && return
    from_release "$release" && use_bazel "$cache/$release/bazel" && return
    lack "Bazel 7" --run "npm install -g @bazel/bazelisk"
}

# links COMPILER SOURCE FLAG...: succeeds if COMPILER makes a program of the text SOURCE.
links() {
    "$1" -x c - -o /dev/null "${@:3}" <<<"$2" &>/dev/null
}

fuzz_target='#include <stdlib.h>
int LLVMFuzzerTestOneInput(const char *data, size_t size) { return 0; }'

# use_clang PROGRAM: sets CC to PROGRAM, if it can link a fuzz target.
use_clang() {
    local program
    program=$(command -v "$1") || return
    links "$program" "$fuzz_target" -fsanitize=fuzzer,address,undefined -static-libstdc++ || return
    export CC=$program
    detach_from_conda
}

# conda-forge's clang gives every program a run path into its environment, which an installed
# program must not depend on. Link without it, unless the system's libraries are too old for that.
detach_from_conda() {
    local prefix flags=(--no-default-config) sysroot probe
    prefix=$(readlink -f "$CC")
    prefix=${prefix%/bin/*}
    [[ -d $prefix/conda-meta ]] || return 0
    for sysroot in "$prefix"/*-conda-linux-gnu/sysroot; do
        flags+=("--sysroot=$sysroot" "-L$prefix/lib" "-Wl,-rpath-link,$prefix/lib")
    done
    probe=$(mktemp) || return 0
    if "$CC" -x c - -o "$probe" -fsanitize=fuzzer "${flags[@]}" <<<"$fuzz_target" &>/dev/null &&
        "$probe" -runs=0 &>/dev/null; then
        BAZEL_LINKOPTS=$(IFS=: && echo "${flags[*]}")${BAZEL_LINKOPTS:+:$BAZEL_LINKOPTS}
        export BAZEL_LINKOPTS
    fi
    rm -f "$probe"
}

find_clang() {
    local program
    for program in "${CC:-clang}" clang clang-{22..14}; do
        use_clang "$program" && return
    done
    from_conda "clang-$llvm_version" {clangxx,compiler-rt,llvm-tools}"=$llvm_version" &&
        use_clang "$cache/clang-$llvm_version/bin/clang" && return
    unset CC
    lack "clang with libFuzzer and ASan" clang libclang-rt-dev
}

# Sanitizers name the functions in a report with llvm-symbolizer, which they look for on PATH.
find_symbolizer() {
    local beside
    if ! have llvm-symbolizer && beside=$("${CC:-false}" -print-prog-name=llvm-symbolizer); then
        [[ $beside == /* ]] && add_to_path "${beside%/*}"
    fi
    need llvm-symbolizer "llvm-tools=$llvm_version" llvm
}

find_cmocka() {
    [[ -n ${CMOCKA_PREFIX:-} ]] && return
    links "${CC:-cc}" '#include <setjmp.h>
        #include <stdarg.h>
        #include <stddef.h>
        #include <stdint.h>
        #include <cmocka.h>
        int main(void) { return 0; }' -lcmocka && return
    if from_conda cmocka cmocka; then
        export CMOCKA_PREFIX=$cache/cmocka
    else
        lack cmocka libcmocka-dev
    fi
}

# The library talks to Valgrind through its headers, which the compiler sees by itself only if both
# are the system's. It gets a folder with nothing else in it.
find_valgrind() {
    local headers view
    need valgrind valgrind valgrind
    headers=$(command -v valgrind) && headers=$(readlink -f "$headers") || return
    headers=${headers%/bin/*}/include/valgrind
    [[ -n ${CC:-} && -e $headers/memcheck.h ]] || return
    "$CC" -x c -fsyntax-only - <<<'#include <valgrind/memcheck.h>' &>/dev/null && return
    view=valgrind-headers/$(cksum <<<"$headers" | tr ' ' -)
    fetch_once "$view" link_into "$cache/$view" "$headers" || return
    export BAZEL_CONLYOPTS=-idirafter:$cache/$view${BAZEL_CONLYOPTS:+:$BAZEL_CONLYOPTS}
}

link_into() {
    mkdir -p "$1" && ln -s "$2" "$1/"
}

# Where the kernel randomises more than 28 bits of an address, a program may be loaded where the
# sanitizers of clang 17 and older keep their own memory, and then crashes before `main`.
# The setting is root's to read, but 28 bits never put a program as high as 0x570000000000.
spare_old_sanitizers() {
    [[ $HOSTTYPE == x86_64 && $("$CC" -dumpversion) == 1[0-7].* ]] || return 0
    for _ in 1 2 3 4; do
        [[ $(head -c 13 /proc/self/maps) == @(5[7-9a-f]|6?)??????????- ]] || continue
        if setarch --addr-no-randomize true 2>/dev/null; then
            bazel=(setarch --addr-no-randomize "${bazel[@]}")
        else
            say "the tests may crash at random: use clang 18, or set vm.mmap_rnd_bits to 28"
        fi
        return
    done
}

# run_bazel ARGUMENT...: becomes Bazel, or ends the program saying what is missing.
run_bazel() {
    find_bazel
    find_clang
    find_symbolizer
    find_cmocka
    find_valgrind
    report_missing
    # Bazel accepts --version only as its sole argument.
    [[ $* == --version ]] && exec "${bazel[0]}" --version
    spare_old_sanitizers
    exec "${bazel[@]}" "$@"
}
