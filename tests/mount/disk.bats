#!/usr/bin/env bats
# The store on a small disk: free_space_limit, and a disk that fills.
# Needs: root

load helpers

disk_has_free() {
    assert_number "$(df_field avail "$DISK")" -ge "$1"
}

# restores_16M_free LIMIT
restores_16M_free() {
    small_disk 64M
    mount_fs "free_space_limit=$1,trim_interval=50ms"
    put_many v 30 "$MIB"
    ctl_set sync 1
    assert_control count 30

    # Leaves 8 MiB. Nothing touches the mount from here until the space is back.
    fallocate -l $(($(df_field avail "$DISK") - 8 * MIB)) "$DISK/other"
    wait_until disk_has_free $((16 * MIB))

    assert_gone v0000
    test -e "$MNT/v0029"
    assert_number "$(ctl_get count)" -ge 20
    assert_number "$(stat_field evictions_by_cause.free_space)" -ge 1
}

@test "the background thread restores free_space_limit when another program fills the disk" {
    restores_16M_free 16M
}

@test "free_space_limit may be a percentage of the disk" {
    restores_16M_free 25%
}

@test "free_space_limit is restored from values in SQLite too" {
    small_disk 64M
    mount_fs free_space_limit=16M,trim_interval=50ms
    put_many v 1500 $((16 * KIB))
    ctl_set sync 1
    fallocate -l $(($(df_field avail "$DISK") - 8 * MIB)) "$DISK/other"
    wait_until disk_has_free $((16 * MIB))
    test -e "$MNT/v1499"
}

@test "trim.free_space frees that much once" {
    small_disk 64M
    mount_fs
    put_many v 40 "$MIB"
    ctl_set trim.free_space 40M
    disk_has_free $((40 * MIB))
    assert_number "$(ctl_get count)" -ge 16
    test -e "$MNT/v0039"
    assert_control free_space_limit none
}

@test "when the disk fills, large values evict and the write goes on" {
    small_disk 24M
    mount_fs
    put_many v 60 "$MIB"
    put last 1M
    assert_number "$(stat_field evictions_by_cause.disk_full)" -ge 36
    remount_fs
    assert_gone v0000
    assert_value last 1M
}

@test "when the disk fills, small values evict and the write goes on" {
    small_disk 24M
    mount_fs
    put_many v 3000 $((16 * KIB))
    put last 16K
    ctl_set sync 1
    remount_fs
    assert_gone v0000
    assert_value last 16K
}

@test "a full disk gives ENOSPC only when nothing is left to evict" {
    small_disk 24M
    mount_fs
    put_many v 8 "$MIB"
    assert_fails 'No space left' put huge 40M
    assert_keys
    put after 1M
    assert_value after 1M
}

@test "df shows the backing disk where there is no cost_limit" {
    small_disk 64M
    mount_fs cost_limit=none
    assert_equal "$(df_field size "$MNT")" $((64 * MIB))
}

@test "df promises no more than the backing disk could give" {
    small_disk 64M
    mount_fs cost_limit=1G
    put_many v 40 "$MIB"
    settle
    assert_number "$(df_field avail "$MNT")" -le $((64 * MIB))
    assert_number "$(df_field avail "$MNT")" -gt $((40 * MIB))
}
