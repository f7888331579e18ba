#!/usr/bin/env bats
# kill -9 and power cuts, with writers running throughout.
# Builds: release
# Needs: root

load helpers

# An ext4 of its own at $DISK, whose power can be cut.
loop_disk() {
    DISK=$WORK/disk STORE=$WORK/disk/store
    require_root && mkdir "$DISK" && truncate -s 1G image && mkfs.ext4 -q image &&
        mount -o loop image "$DISK"
}

is_detached() {
    [[ -z $(losetup --associated image) ]]
}

# Another suite's mount namespace can hold the dead file system, and mount would then reuse it.
restore_power() {
    umount "$DISK" && wait_until is_detached && mount -o loop image "$DISK"
}

# Leaves it mounted. `check` must be content with what recovery alone has made of the store.
recover_and_verify() {
    local counts present synced
    mount_fs && unmount_fs && "$EBBFS" check "$STORE" >/dev/null && mount_fs || return
    counts=$("$TOOLS/crashes" verify "$MNT" "$WORK/journal") || fail "torn, lost, mixed: $counts" || return
    read -r _ _ _ present synced <<<"$counts"
    PRESENT=$((PRESENT + present)) SYNCED=$((SYNCED + synced))
}

# An empty cache would pass everything else.
assert_values_survived() {
    echo "# $1 rounds: $PRESENT values found whole, $SYNCED promises kept" >&3
    assert_number "$PRESENT" -gt $(($1 * 10)) && assert_number "$SYNCED" -gt $(($1 * 2))
}

@test "kill -9 at random moments tears nothing and loses nothing synced" {
    rounds=${EBBFS_TEST_KILLS:-12}
    loop_disk
    mount_fs commit_interval=10ms
    for round in $(seq "$rounds"); do
        "$TOOLS/crashes" write "$MNT" "$WORK/journal" "$round" kill "$(daemon_pid)"
        recover_and_verify
    done
    assert_values_survived "$rounds"
}

@test "power cuts tear nothing and lose nothing synced" {
    rounds=${EBBFS_TEST_POWER_CUTS:-6}
    loop_disk
    mount_fs commit_interval=10ms
    for round in $(seq "$rounds"); do
        "$TOOLS/crashes" write "$MNT" "$WORK/journal" "$round" cut "$DISK"
        kill_daemon
        restore_power
        recover_and_verify
    done
    assert_values_survived "$rounds"
}

@test "the same power cuts do tear files in a plain directory" {
    loop_disk
    for round in $(seq 10); do
        "$TOOLS/crashes" write "$DISK" "$WORK/journal" "$round" cut "$DISK"
        restore_power
        read -r torn _ < <("$TOOLS/crashes" verify "$DISK" "$WORK/journal" 2>/dev/null)
        ((torn == 0)) || break
    done
    echo "# torn files after cut $round: $torn" >&3
    assert_number "$torn" -gt 0
}

@test "writes, renames and deletions survive kill -9 once they are committed, with no sync" {
    mount_fs
    put_each 10 moved deleted
    remount_fs
    rm "$MNT/deleted"
    mv "$MNT/moved" "$MNT/renamed"
    put large 1M
    settle
    echo the-last-change >"$MNT/small"
    wait_until grep -q the-last-change "$STORE/manifest.db-wal"
    # One more commit, so that the one before is complete.
    echo a-later-change >"$MNT/later"
    wait_until grep -q a-later-change "$STORE/manifest.db-wal"
    kill_daemon
    mount_fs
    rm -f "$MNT/later"
    assert_keys large renamed small
    assert_value large 1M
}

@test "a crash keeps the old bytes of an overwrite or append, and drops a half-edited file" {
    mount_fs
    put_each 9M overwritten appended edited
    ctl_set sync 1
    exec 5>"$MNT/overwritten" 6>>"$MNT/appended" 7<>"$MNT/edited" 8>"$MNT/new"
    for fd in 5 6 7 8; do pattern half 100000 >&"$fd"; done
    ctl_set sync 1
    kill_daemon
    exec 5>&- 6>&- 7>&- 8>&-
    mount_fs
    assert_keys appended overwritten
    assert_value overwritten 9M
    assert_value appended 9M
    assert_equal "$(find "$STORE/files" -type f | wc -l)" 2
}

@test "only a mount after a crash looks at the value files" {
    mount_fs
    put large 1M
    unmount_fs
    touch "$STORE/files/orphan"
    mount_fs
    [[ -e $STORE/files/orphan ]]
    kill_daemon
    mount_fs
    [[ ! -e $STORE/files/orphan ]]
    assert_value large 1M
}

# The daemon waits in the kernel only to have an open value's name dropped.
@test "a daemon killed while it waits behind its own request is still recovered" {
    mount_foreground
    mkdir "$MNT/d"
    put d/open 10
    exec 5<"$MNT/d/open"
    prober_waits() { grep -qs 'fuse\|request_wait' "/proc/$(daemon_pid)"/task/*/wchan; }
    # Time enough for the stall to come first, on a busy machine.
    ctl_set ttl 3s d/open
    "$TOOLS/stall" "$(daemon_pid)" "$MNT/d/new" 3>&- &
    wait_until prober_waits
    kill -KILL "$(daemon_pid)"
    wait_until has_exited "$(daemon_pid)"
    wait_until has_exited "$!"
    mount_fs
    put after 10
    assert_value after 10
}
