#!/usr/bin/env bats
# A disk that accepts a write and loses it later, as a thin volume does when its pool is full.
# Builds: release
# Needs: root

load helpers

# The store is on an ext4 image with a hole in the middle, for which the tmpfs below has no room.
thin_disk() {
    require_root && mkdir pool disk && mount -t tmpfs -o size=80M tmpfs pool || return
    truncate -s 64M pool/image
    PATH=$PATH:/sbin mkfs.ext4 -q -b 4096 -N 128 -O ^has_journal pool/image
    fallocate -l 64M pool/image
    fallocate --punch-hole -o 24M -l 12M pool/image
    mount -o loop,noinit_itable pool/image disk
    # shellcheck disable=SC2034
    cat /dev/zero >pool/filler 2>/dev/null || STORE=$WORK/disk/store
}

@test "a loss that the background thread saw fails the next sync, and the value is gone" {
    thin_disk
    mount_foreground memory_cost_limit=0
    put sound 100K
    put lost 48M
    saw_the_error() { grep -q 'could not write' log; }
    # It syncs every 30 seconds.
    wait_until saw_the_error 2>/dev/null || wait_until saw_the_error
    rm pool/filler
    assert_fails '' ctl_set sync 1
    ctl_set sync 1
    assert_keys sound
    assert_value sound 100K
}

@test "so does the loss of a value that was still being written then" {
    thin_disk
    mount_fs memory_cost_limit=0
    put sound 100K
    exec 5>"$MNT/lost"
    pattern lost 48M >&5
    assert_fails '' ctl_set sync 1
    rm pool/filler
    exec 5>&-
    assert_fails '' ctl_set sync 1
    assert_keys sound
}

@test "an fsync that failed does not succeed when it is tried again" {
    thin_disk
    mount_fs memory_cost_limit=0
    exec 5>"$MNT/lost"
    pattern lost 48M >&5
    sync_it() { python3 -c 'import os; os.fsync(5)'; }
    assert_fails OSError sync_it
    rm pool/filler
    assert_fails 'Input/output error' sync_it
    assert_keys
    exec 5>&-
    ctl_set sync 1 || ctl_set sync 1
}
