#!/usr/bin/env bash
# Builds the allocator as a subject, and then $OUT/arena_fuzzer, which fuzzes that subject.
set -euo pipefail
poolproof=third_party/poolproof

# shellcheck disable=SC2086  # $CFLAGS holds several flags
$CC $CFLAGS -shared -fPIC -I"$poolproof/fuzz/adapters" adapter.c arena.c -o "$WORK/arena.so"
"$poolproof/.clusterfuzzlite/build.sh" "$WORK/arena.so"
