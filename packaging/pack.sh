#!/usr/bin/env bash
# usage: pack.sh MANIFEST TOP ARCHIVE
# Makes the tar file for the `tree` rule. Each line of MANIFEST is: kind, place, source.
set -euo pipefail
manifest=$1 top=$2 archive=$3

umask 022
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

while IFS=$'\t' read -r kind place source; do
    place=$stage/$top/$place
    case $kind in
    data) install -D -m 644 "$source" "$place" ;;
    program) install -D -m 755 "$source" "$place" ;;
    link) mkdir -p "${place%/*}" && ln -s "$source" "$place" ;;
    esac
done <"$manifest"

# install.sh reads this list when it replaces the tree by a later one.
list=$(cd "$stage/$top" && find . -type f -printf '%P\0' | LC_ALL=C sort -z | xargs -0 sha1sum)
install -D -m 644 /dev/stdin "$stage/$top/share/poolproof/installed.txt" <<<"$list"

tar --create --file "$archive" --directory "$stage" \
    --sort=name --mtime='2000-01-01 00:00Z' --owner=0 --group=0 --numeric-owner "$top"
