#!/usr/bin/env bats
# The daemon's RAM is bounded, whatever programs keep open or attach to their files.
# Builds: release

load helpers

# open_all REDIRECTION KEY...: sets `held` to their descriptors.
open_all() {
    local key fd
    held=()
    for key in "${@:2}"; do
        eval "exec {fd}$1\"\$MNT/$key\""
        held+=("$fd")
    done
}

assert_memory_below() {
    assert_number "$(daemon_memory RssAnon)" -lt $(($1 * MIB))
}

@test "open values stay out of RAM, and stay readable whatever happens to their keys" {
    for threshold in 20K none; do
        mount_fs "memory_cost_limit=32M,inline_threshold=$threshold"
        put_each 4M {1..40}
        remount_fs
        open_all '<' {1..40}
        assert_memory_below 100
        ctl_set clear all
        ctl_set sync 1
        for key in {1..40}; do
            fd=${held[key - 1]}
            cmp - <(pattern "$key" 4M) <&"$fd"
            exec {fd}<&-
        done
        unmount_fs
    done
    "$EBBFS" check "$STORE"
}

@test "so do values that are being written" {
    mount_fs memory_cost_limit=0,inline_threshold=none
    open_all '>' {1..40}
    for key in {1..40}; do pattern "$key" 4M >&"${held[key - 1]}"; done
    assert_memory_below 80
    for fd in "${held[@]}"; do exec {fd}>&-; done
    remount_fs
    assert_control tier sqlite 40
    for key in {1..40}; do assert_value "$key" 4M; done
}

# label FIRST LAST: makes those keys, each with 60,000 bytes of extended data.
label() {
    python3 - "$MNT" "$@" <<'PYTHON'
import os, sys
for key in range(int(sys.argv[2]), int(sys.argv[3]) + 1):
    with open(f'{sys.argv[1]}/{key}', 'w') as file:
        os.setxattr(file.fileno(), 'user.label', bytes(60000))
PYTHON
}

@test "extended data past its bound evicts the oldest values that have much of it" {
    mount_fs
    put plain 10
    setfattr -n user.etag -v small "$MNT/plain"
    label 1 3000
    assert_memory_below 110
    assert_gone 1
    test -e "$MNT/3000"
    assert_value plain 10
}

@test "where pins or links fill that bound, more gets ENOSPC until some are removed" {
    mount_foreground
    mkdir "$MNT/links"
    make_links() {
        python3 -c "import os
for key in range(20000): os.symlink('x' * 4000, f'$MNT/links/{key}')"
    }
    assert_fails 'No space left' make_links
    remount_fs
    assert_fails 'No space left' label 1 1
    assert_contains "$(<log)" 'extended data and link targets'
    ln -s short "$MNT/short"
    ctl_set clear all links
    label 1 10
}
