#!/usr/bin/env bash
# Builds a worker for each contestant that this machine has, then starts the driver.
# That happens here and not in Bazel, so that no build needs a peer, and a peer counts as soon as it
# is installed. Bazel passes the driver, the library and the recorded traces, then `--`.
set -euo pipefail

usage='usage: tools/bazel run //core/bench -- [OPTION...] [TRACE...]
  --nginx FILE  the nginx executable (default: from PATH or /usr/sbin)
  --rounds N    rounds to take the best of (default: 40)
  --only TEXT   only the loads whose names contain TEXT
  --keep DIR    build the workers in DIR, a new folder, and leave them for a profiler
  TRACE...      scripts to replay in place of the recorded traces'

refuse() {
    printf 'bench: %s\n%s\n' "$1" "$usage" >&2
    exit 2
}

core=$PWD/core
driver=$PWD/$1
library=$PWD/$2
shift 2
recorded=()
while [[ $1 != -- ]]; do
    recorded+=("$PWD/$1")
    shift
done
shift
cd "${BUILD_WORKING_DIRECTORY:-.}"

nginx=$(PATH=$PATH:/usr/sbin command -v nginx || true)
rounds=40
only=
workers=
options=$(getopt -n bench -o h -l help,nginx:,rounds:,only:,keep: -- "$@") || refuse 'wrong usage'
eval "set -- $options"
while [[ $1 != -- ]]; do
    case $1 in
    --nginx)
        [[ -f $2 && -x $2 ]] || refuse "$2 is not an executable file"
        nginx=$(readlink -f "$2")
        ;;
    --rounds) rounds=$2 ;;
    --only) only=$2 ;;
    --keep) workers=$(realpath -m "$2") ;;
    *) echo "$usage" && exit 0 ;;
    esac
    shift 2
done
traces=("${@:2}")
((${#traces[@]})) || traces=("${recorded[@]}")
[[ $rounds =~ ^[1-9][0-9]{0,5}$ ]] || refuse "--rounds takes a number from 1 to 999999, not '$rounds'"

compiler=$(command -v gcc || command -v cc || command -v clang || command -v "${CC:-cc}") ||
    refuse 'the workers need a C compiler (apt-get install gcc)'
if [[ -n $workers ]]; then
    mkdir "$workers" || refuse '--keep takes a folder that can be created'
else
    workers=$(mktemp -d)
    trap 'rm -rf "$workers"' EXIT
fi

# The same code can be a tenth quicker at another offset in a cache line, so each worker is linked
# at four offsets, into the folders 0 to 3, and the rounds take turns with them.
placements=(0 1 2 3)
for place in "${placements[@]}"; do
    mkdir "$workers/$place"
    "$compiler" -x c -c - -o "$workers/$place/padding.o" \
        <<<"__asm__(\".text; .p2align 6; .skip 64 + 16 * $place\");"
done

# compile PEER FLAG...: -fno-plt spares calls into a shared library their extra jump.
compile() {
    "$compiler" -std=c11 -D_GNU_SOURCE -O2 -fno-plt -pthread -I"$core" "-DPEER=\"peers/$1.h\"" \
        -c "$core/bench/worker.c" -o "$workers/worker.o" "${@:2}"
}

# link NAME FLAG...: links what was compiled last.
link() {
    local place
    for place in "${placements[@]}"; do
        "$compiler" -pthread "$workers/$place/padding.o" "$workers/worker.o" \
            -o "$workers/$place/$1" "${@:2}" || return
    done
}

# build PEER LINKER_FLAG...
build() {
    compile "$1" && link "$@"
}

# build_peer PEER LIBRARY: links the library statically where it can, for direct calls.
build_peer() {
    local cflags=() libs=()
    read -ra cflags < <(pkg-config --cflags "$2") || true
    read -ra libs < <(pkg-config --static --libs "$2") || true
    compile "$1" "${cflags[@]}" && { link "$1" "-l:lib$2.a" "${libs[@]}" || link "$1" "-l$2"; }
} 2>/dev/null

# With -v, an nginx that ignores the preloaded worker prints its version and starts no server.
build_nginx() {
    local place
    [[ -n $nginx ]] && compile nginx -fPIC && link nginx.so -shared -Wl,-z,now || return 1
    if [[ $(LD_PRELOAD=$workers/0/nginx.so "$nginx" -v 2>&1 </dev/null) != *'takes its job'* ]]; then
        echo "$nginx does not export its pool."
        return 1
    fi
    for place in "${placements[@]}"; do
        printf '#!/usr/bin/env bash\nLD_PRELOAD=%q exec %q -v\n' "$workers/$place/nginx.so" \
            "$nginx" >"$workers/$place/nginx"
        chmod +x "$workers/$place/nginx"
    done
}

missing() {
    echo "$1 is missing and left out. To get it: $2"
}

echo "Processor: $(sed -n '/^model name/{s/.*: //p;q}' /proc/cpuinfo), $(nproc) cores, $(uname -m)."
echo "Client: $("$compiler" --version | sed -n 1p), -O2. Best of $rounds rounds."
build empty || exit
build ours "$library" || exit
build malloc || exit
if build_nginx; then
    echo "Peer: $("$nginx" -v 2>&1 | sed 's/.*: //')."
else
    missing nginx 'apt-get download nginx && dpkg -x nginx_*.deb DIR; then --nginx DIR/usr/sbin/nginx'
fi
build_peer apr apr-1 || missing APR 'apt-get install libapr1-dev pkg-config'
build_peer talloc talloc || missing talloc 'apt-get install libtalloc-dev'
build obstack 2>/dev/null || missing obstack 'use a system with glibc'
build_peer mimalloc mimalloc || missing mimalloc 'apt-get install libmimalloc-dev'
echo

"$driver" "$workers" "$rounds" "$only" "${traces[@]}"
