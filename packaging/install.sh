#!/usr/bin/env bash
# Unpacks the tree that Bazel built into a prefix. `bazel run //:install` passes the tree first.
set -euo pipefail
tree=$1
shift

usage() {
    echo "usage: [DESTDIR=STAGE] tools/bazel run //:install -- PREFIX"
}

die() {
    echo "install: $*" >&2
    exit 2
}

# Bazel starts us in its own folder, but relative paths mean the caller's.
absolute() {
    [[ $1 == /* ]] || printf '%s/' "${BUILD_WORKING_DIRECTORY:-$PWD}"
    printf '%s\n' "$1"
}

if [[ $* == --help || $* == -h ]]; then
    usage
    exit
fi
[[ $# == 1 && -n $1 && $1 != -* ]] || die "expected one folder to install into"$'\n'"$(usage)"

folder=$(absolute "$1")
[[ -z ${DESTDIR:-} ]] || folder=$(absolute "$DESTDIR")$folder

# Other users must be able to read what root installs, whatever root's umask is.
umask 022
mkdir -p -- "$folder" || die "cannot create $folder"
[[ -w $folder ]] || die "cannot write to $folder; choose another prefix, such as ~/.local"

# tar replaces a file instead of writing into it, so a running campaign survives an upgrade.
# Folders that are already there keep their modes, and may be symbolic links.
(cd -- "$folder" && tar --extract --file - --strip-components=1 --touch \
    --no-same-owner --no-overwrite-dir --keep-directory-symlink) <"$tree" ||
    die "could not write every file below $folder"
echo "installed into $folder"
