#!/usr/bin/env bash
# usage: core/nginx/check.sh NGINX_SOURCE_DIR
# Checks the add-on and ngxpool.h against nginx's headers. The folder needs nginx's configure and
# headers only, as in Debian's nginx-dev (usr/share/nginx/src). It is not changed.
# Exits with 0 if all is well, 1 if a check fails, and 2 for a wrong argument.
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")

if [[ $# != 1 || ! -f $1/configure || ! -f $1/src/core/ngx_palloc.h ]]; then
    echo "usage: $0 NGINX_SOURCE_DIR (a folder with configure and src/core/ngx_palloc.h)" >&2
    exit 2
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp -RL "$1/configure" "$1/auto" "$1/src" "$scratch"
cd "$scratch"

fail() {
    echo "$0: $*" >&2
    exit 1
}

quietly() {
    "$@" >log 2>&1 || fail "failed: $*"$'\n'"$(tail -n 40 log)"
}

options=(--add-module="$here" --with-compat --with-debug --with-threads
    --without-http_rewrite_module --without-http_gzip_module)

mkdir debug_pool
echo 'have=NGX_DEBUG_POOL . auto/have' >debug_pool/config
if sh configure "${options[@]}" --add-module=debug_pool >log 2>&1 ||
    ! grep -q 'error: debug_pool reads counters' log; then
    fail "configure does not refuse the debug_pool module"
fi

quietly sh configure "${options[@]}" --with-cc-opt='-DT_DEPRECATED=1 -DT_NGX_IMPROVED_LIST=1'
grep -q '&ngxpool_module' objs/ngx_modules.c || fail "nginx would not run the add-on's module"

# nginx's own rules and flags, -Werror among them, build the add-on.
mapfile -t objects < <(sed -n 's/^\(objs\/addon\/.*\.o\):.*/\1/p' objs/Makefile)
quietly make -s -f objs/Makefile -j "$(nproc)" "${objects[@]}"
if grep -E 'src/core/ngx_(palloc|array|list|buf)\.c' objs/Makefile; then
    fail "nginx would still build its own pool"
fi

# Each function that the replaced files declare must be defined, and nothing of ours missing.
quietly ld -r "${objects[@]}" -o addon.o
nm --defined-only --extern-only addon.o | awk '{ print $3 }' >defined
missing=$({
    cat src/core/ngx_{palloc,array,list,buf}.h | sed -nE 's/^[a-z_]+ \*?(ngx_[a-z_]+)\(.*/\1/p' |
        grep -vxE 'ngx_output_chain|ngx_chain_writer' # These live in ngx_output_chain.c.
    nm --undefined-only addon.o | awk '$2 ~ /^ngxpool_/ { print $2 }'
} | grep -vxFf defined || true)
[[ -z $missing ]] || fail "the add-on lacks:"$'\n'"$missing"

cp "$here/caller.c" .
cat >caller.mk <<'END'
include objs/Makefile
caller: ; $(CC) $(CFLAGS) $(ALL_INCS) caller.c addon.o -o caller -lpthread
END
quietly make -f caller.mk caller
quietly ./caller

quietly "${CC:-cc}" -Wall -Werror -DWITH_NGINX_HEADERS -Iobjs -Isrc/{core,event,os/unix} \
    "$here/layout.c" -o nginx_layout
quietly "${CC:-cc}" -Wall -Werror -std=c11 -I"$here/.." "$here/layout.c" -o ngxpool_layout
./nginx_layout >nginx.txt
./ngxpool_layout >ngxpool.txt
diff -u nginx.txt ngxpool.txt || fail "ngxpool.h differs from nginx's headers"

echo "the add-on builds; $(wc -l <nginx.txt) sizes, offsets, flags and constants equal nginx's"
