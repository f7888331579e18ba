#!/usr/bin/env bats
# A disk with no bytes or no inodes left.
# Needs: root

load helpers

fill_disk() {
    assert_fails 'No space left' dd if=/dev/zero of="$DISK/filler" bs=4K oflag=append conv=notrunc
}

@test "writing ten times the disk's size never fails, in values of any size" {
    small_disk 4M
    mount_fs
    for size in 1000000 100000 15000 3000; do
        count=$((40 * MIB / size))
        "$TOOLS/flood" "$MNT" write "$count" "$size"
        ctl_set sync 1
        [[ -e $MNT/k$((count - 1)) ]]
        assert_number "$(ctl_get cost)" -gt "$MIB"
    done
    assert_stat failed_commits 0
    unmount_fs
    "$EBBFS" check "$STORE"
}

@test "with no inodes left, the oldest files go and inline values stay" {
    small_disk 16M,nr_inodes=40
    mount_fs
    put inline 10
    "$TOOLS/flood" "$MNT" write 300 30000
    assert_value inline 10
    assert_number "$(ctl_get count)" -gt 20
}

@test "a store on a completely full disk mounts, is read, and can be trimmed" {
    small_disk 16M
    mount_fs
    "$TOOLS/flood" "$MNT" write 3000 2000
    unmount_fs
    fill_disk
    mount_fs
    fill_disk
    assert_control count 3000
    "$TOOLS/flood" "$MNT" read 3000 3000
    ctl_set trim.count 1000
    ctl_set sync 1
    assert_control count 1000
    assert_number "$(df_field avail "$DISK")" -gt $((3 * MIB))
}

@test "a store on a disk with neither bytes nor inodes left mounts after kill -9" {
    small_disk 8M,nr_inodes=20
    mount_fs
    put a 100K
    ctl_set sync 1
    kill_daemon
    fill_disk
    assert_fails 'No space left' touch "$DISK"/{1..20}
    mount_fs
    assert_value a 100K
}

@test "a failed commit is logged, reported by fsync, and retried" {
    small_disk 8M
    mount_foreground inline_threshold=none
    ctl_set pin 1
    fill_disk
    put a 3M
    assert_fails 'No space left' sync "$MNT/a"
    assert_contains "$(<log)" 'cannot commit'
    assert_fails 'No space left' put b 1
    rm "$DISK/filler"
    wait_until test -s "$STORE/manifest.db-wal"
    sync "$MNT/a"
    kill_daemon
    mount_fs
    assert_value a 3M
}

# A write that is under way can take the reserve's space while that is lent out.
@test "with no room even to delete a row, evicting files makes some" {
    small_disk 8M
    mount_fs
    put small 10
    put_each 1M a b c
    ctl_set sync 1
    rm "$STORE/reserve"
    fill_disk
    rm "$MNT/small"
    put new 10
    sync "$MNT/new"
    assert_value c 1M
}
