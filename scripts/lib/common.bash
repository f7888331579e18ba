# What the scripts and the mount tests share. Sourced, never run.
# shellcheck shell=bash

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)

say() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
    say "$@"
    exit 1
}

# usage STATUS: print the comment at the top of the running script, and exit.
usage() {
    sed -n '2,/^\([^#]\|$\)/s/^# \{0,1\}//p' "$0" >&$(($1 ? 2 : 1))
    exit "$1"
}

has_command() {
    command -v "$1" >/dev/null
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        sudo "$@"
    fi
}

# quietly COMMAND...: show the command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) && return
    printf '%s\n' "$output" >&2
    return 1
}

# configure NAME [MESON_OPTION...]: set up build/NAME, or bring its options up to date.
configure() {
    local dir=$ROOT/build/$1
    shift
    if [[ ! -f $dir/build.ninja ]]; then
        # With no CC, Meson would use any sccache that it finds, and leave its server running.
        CC=${CC:-cc} quietly meson setup "$@" "$dir" "$ROOT"
    elif (($#)); then
        quietly meson configure "$@" "$dir"
    fi
}

# compile NAME [TARGET...]
compile() {
    quietly ninja -C "$ROOT/build/$1" "${@:2}"
}

# suite_marker FILE NAME: the words after "# NAME:" or "// NAME:" in a suite's source.
suite_marker() {
    sed -n "s@^\(#\|//\) $2: *@@p" "$1"
}

# finish PASSED FAILED: print the closing line, and exit 0 only if something ran and all passed.
finish() {
    echo "$1 passed, $2 failed"
    exit $(($1 == 0 || $2 > 0))
}

# mounts_below DIRECTORY [TYPE]: one mount point a line, newest first. Touches none of them, so
# a dead or stuck mount cannot block it.
mounts_below() {
    printf '%b\n' "$(findmnt --raw --noheadings --output TARGET ${2:+--types "$2"})" |
        BELOW=$1/ awk 'index($0, ENVIRON["BELOW"]) == 1' | tac
}

# detach_mounts_below DIRECTORY: --force aborts a FUSE connection, which frees its callers.
detach_mounts_below() {
    local target
    mounts_below "$1" | while read -r target; do
        umount --no-canonicalize --force --lazy "$target" 2>/dev/null || fusermount3 -uz "$target"
    done
}
