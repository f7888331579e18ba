#!/usr/bin/env bats
# Large values, large trees and fast writers.

load helpers

@test "a copy of /usr/include compares equal after a remount" {
    mount_fs
    cp -r /usr/include "$MNT/"
    remount_fs
    diff -r --no-dereference /usr/include "$MNT/include"
    assert_control count "$(find /usr/include -type f -printf . | wc -c)"
}

@test "a large value streams in under 32 MiB, and compares equal after a remount" {
    size=$(numfmt --from=iec "${EBBFS_TEST_LARGE_SIZE:-256M}")
    # ASan holds on to freed memory, which would be counted as the daemon's.
    ASAN_OPTIONS+=:quarantine_size_mb=1

    mount_fs "cost_limit=$((2 * size))"
    before=$(daemon_memory VmRSS)
    put large "$size"
    assert_control cost "$size"
    assert_number "$(daemon_memory VmHWM)" -lt $((before + 32 * MIB))

    remount_fs
    before=$(daemon_memory VmRSS)
    assert_value large "$size"
    assert_number "$(daemon_memory VmHWM)" -lt $((before + 32 * MIB))
}

@test "1,000 values of 1 MiB at full speed never fail and never pass cost_limit" {
    mount_fs cost_limit=64M,trim_interval=1h
    put_many v 1000 "$MIB" 3>&- &
    writer=$!
    until has_exited "$writer"; do
        assert_number "$(ctl_get cost)" -le $((64 * MIB))
        assert_number "$(df_field used "$MNT")" -le $((64 * MIB))
    done
    wait "$writer"
    assert_keys v0{936..999}
    assert_control cost $((64 * MIB))
    assert_stat evictions 936
}

@test "one 80 MiB value under cost_limit=64M gets ENOSPC and evicts nothing" {
    mount_fs cost_limit=64M
    put_many v 60 "$MIB"
    assert_fails 'No space left' put huge 80M
    assert_keys v00{00..59}
    assert_control cost $((60 * MIB))
    assert_stat evictions 0
}

@test "after a trim and a sync the store gives its space back" {
    mount_fs
    put_many inline 3000 $((20 * KIB))
    put_many file 40 "$MIB"
    put last 1M
    ctl_set sync 1
    assert_number "$(store_size)" -gt $((90 * MIB))

    ctl_set trim.count 1
    ctl_set sync 1
    assert_number "$(store_size)" -le $((MIB * 12 / 10 + 256 + 32 * MIB))
    assert_value last 1M
}
