#!/usr/bin/env bash
# Builds the fuzz targets into $OUT for ClusterFuzzLite, OSS-Fuzz or AFL++, each with its options
# and its seed archive. It takes $CC, $CFLAGS and $LIB_FUZZING_ENGINE as they are, without Bazel.
set -euo pipefail
: "${CC:?names the compiler}" "${LIB_FUZZING_ENGINE:?links the engine}" "${OUT:?is the folder}"

mkdir -p "$OUT"
OUT=$(realpath "$OUT")
# In the container this script is a copy, and the checkout is the working directory.
[[ -f core/ngxpool.h ]] || cd "$(dirname "$(readlink -f "$0")")/.."
objects=$(mktemp -d)
trap 'rm -rf "$objects"' EXIT

read -ra compiler <<<"$CC ${CFLAGS:-}"
read -ra engine <<<"$LIB_FUZZING_ENGINE"
if [[ -n ${CXX:-} ]]; then
    read -ra linker <<<"$CXX ${CXXFLAGS:-${CFLAGS:-}}"
else
    linker=("${compiler[@]}") engine+=(-lstdc++ -lm)
fi

# compile GROUP FLAG... <SOURCES
compile() {
    local source
    mkdir "$objects/$1"
    while read -r source; do
        printf '%s\0' "$source" -o "$objects/$1/${source//\//_}.o"
    done | xargs -0 -n 3 -P "$(nproc)" "${compiler[@]}" -std=c11 -D_GNU_SOURCE -I. -Icore "${@:2}" -c
}

# finish TARGET MAX_LEN SEED...
finish() {
    "${linker[@]}" "$objects"/{script,"$1"*}/*.o "${engine[@]}" -pthread -ldl -o "$OUT/$1"
    printf '[libfuzzer]\nmax_len = %s\nlen_control = 0\n' "$2" >"$OUT/$1.options"
    python3 -m zipfile --create "$OUT/$1_seed_corpus.zip" "${@:3}"
}

tools/sources script | compile script
tools/sources library | compile pool_fuzzer_library -include fuzz/subject/redirect.h
tools/sources reference oracle engine | compile pool_fuzzer_harness
for target in pool_fuzzer parser_fuzzer; do
    compile "$target" <<<"fuzz/targets/$target.c"
done

finish pool_fuzzer 4096 corpus/minimised/*
finish parser_fuzzer 1024 corpus/seeds/* regress/*.pool
