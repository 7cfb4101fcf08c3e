# shellcheck shell=bash
# Brings missing tools into the user's cache. Sourced; needs bash.
#
# Each tool has a folder of its own, which counts only once it holds the file `.complete`. An
# interrupted fetch is therefore done again, and a lock makes a concurrent one wait.

cache=${POOLPROOF_CACHE:-${XDG_CACHE_HOME:-${HOME:?is not set}/.cache}/poolproof}
[[ $cache == /* ]] || cache=$PWD/$cache

say() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
    say "$@"
    exit 2
}

have() {
    command -v "$1" >/dev/null
}

# cached NAME: succeeds if $cache/NAME was fetched to the end.
cached() {
    [[ -e $cache/$1/.complete ]]
}

# fetch_once NAME COMMAND...: unless NAME is cached, runs COMMAND to create $cache/NAME.
fetch_once() {
    local name=$1
    shift
    cached "$name" && return
    if ! mkdir -p "$cache" 2>/dev/null || [[ ! -w $cache ]]; then
        die "cannot write to $cache; set POOLPROOF_CACHE to a folder of yours"
    fi
    have flock || die "flock is missing. Install it with: sudo apt-get install util-linux"
    (
        flock -n 9 || { say "waiting for another set-up that is using $cache" && flock 9; }
        cached "$name" && exit
        rm -rf "${cache:?}/$name"
        "$@" && touch "$cache/$name/.complete"
    ) 9>"$cache/lock"
}

# conda_client: prints the path of a conda client, or fails.
conda_client() {
    local client
    for client in "${MAMBA_EXE:-}" micromamba mamba "${CONDA_EXE:-}" conda; do
        [[ -n $client ]] && command -v "$client" && return
    done
    return 1
}

conda_create() {
    local client=$1 name=$2 log=$cache/$2.log
    shift 2
    say "fetching $* from conda-forge into $cache/$name (once)"
    "$client" create --yes --quiet --prefix "$cache/$name" \
        --override-channels --channel conda-forge "$@" </dev/null >"$log" 2>&1 && return
    tail -n 20 "$log" >&2
    say "${client##*/} failed; its output is in $log"
    return 1
}

# from_conda NAME SPEC...: makes $cache/NAME an environment with these conda-forge packages.
# Fails if there is no conda client, or if the client fails.
from_conda() {
    local client
    cached "$1" && return
    client=$(conda_client) && fetch_once "$1" conda_create "$client" "$@"
}

# download URL SHA256 FILE: makes FILE an executable copy of URL, only if its checksum is right.
download() {
    local url=$1 expected=$2 file=$3 actual
    say "downloading $url (once)"
    mkdir -p "${file%/*}" || return
    if have curl; then
        curl --fail --silent --show-error --location --connect-timeout 20 \
            --output "$file.part" "$url"
    elif have wget; then
        wget --no-verbose --tries=1 --timeout=20 --output-document "$file.part" "$url"
    else
        say "neither curl nor wget is installed"
        false
    fi || { rm -f "$file.part" && return 1; }
    actual=$(sha256sum <"$file.part")
    actual=${actual%% *}
    if [[ $actual != "$expected" ]]; then
        rm -f "$file.part"
        say "discarded the download: its SHA-256 is $actual, not $expected"
        return 1
    fi
    chmod +x "$file.part" && mv "$file.part" "$file"
}
