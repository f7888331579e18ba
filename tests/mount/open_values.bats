#!/usr/bin/env bats
# Values that are open or still being written, and writes that do not fit.

load helpers

# write_to DESCRIPTOR SIZE
write_to() {
    pattern a "$2" >&"$1"
}

append() {
    pattern more "$2" >>"$MNT/$1"
}

@test "a value is counted when its last writer closes it" {
    mount_fs
    exec 5>"$MNT/a" 6>>"$MNT/a"
    write_to 5 1000
    assert_control count 0
    exec 5>&-
    assert_control count 0
    assert_control cost 0
    exec 6>&-
    assert_control count 1
    assert_control cost 1000
}

@test "fsync publishes a value that is still open" {
    mount_fs
    exec 5>"$MNT/a"
    pattern a 1000 | dd conv=fsync status=none >&5
    assert_control count 1
    assert_control cost 1000
}

@test "a value being written can be read, and evicts nothing yet" {
    mount_fs cost_limit=100K
    put old 80K
    settle
    exec 5>"$MNT/a"
    write_to 5 80K
    assert_value a 80K
    assert_keys a old
    exec 5>&-
    assert_keys a
}

@test "values being written may not pass cost_limit together" {
    mount_fs cost_limit=1M
    exec 5>"$MNT/a"
    write_to 5 768K
    assert_fails 'No space left' put b 768K
    exec 5>&-
    assert_keys a
    put b 768K
    assert_keys b
}

@test "a new value whose write failed is dropped at close" {
    mount_fs cost_limit=1M
    put old 1K
    assert_fails 'No space left' put a $((MIB + 1))
    settle
    assert_gone a
    remount_fs
    assert_keys old
}

@test "an emptied value whose write failed is dropped, not published short" {
    mount_fs cost_limit=1M
    put a 1K
    settle
    assert_fails 'No space left' put a 2M
    assert_keys
    assert_control cost 0
    remount_fs
    assert_keys
}

@test "a failed append leaves the value in place" {
    mount_fs cost_limit=1M
    put a 1M
    settle
    assert_fails 'No space left' append a 1
    assert_keys a
    assert_value a 1M
}

@test "truncate past cost_limit gets EFBIG and changes nothing" {
    mount_fs cost_limit=1M
    put_each 1K a b
    assert_fails 'File too large' truncate -s $((MIB + 1)) "$MNT/b"
    assert_keys a b
    assert_value b 1K
}

@test "fallocate past cost_limit gets EFBIG and changes nothing" {
    mount_fs cost_limit=1M
    put_each 1K a b
    assert_fails 'File too large' fallocate -l 2M "$MNT/b"
    assert_keys a b
    assert_value b 1K
}

@test "an open value is not evicted" {
    mount_fs count_limit=2
    put a 30000
    exec 5<"$MNT/a"
    put_each 10 b c d
    assert_keys a d
    ctl_set trim.count 0
    assert_keys a
    cmp - <(pattern a 30000) <&5
}

@test "open values hold the totals over a limit only until they close" {
    mount_fs trim_interval=50ms
    put_each 10 a b
    exec 5<"$MNT/a" 6<"$MNT/b"
    ctl_set count_limit 1
    assert_control count 2
    exec 5<&- 6<&-
    wait_until assert_control count 1
}

@test "an unlinked value stays readable through its descriptor" {
    mount_fs memory_cost_limit=0
    put small 100
    put large 300000
    remount_fs
    exec 5<"$MNT/small" 6<"$MNT/large"
    rm "$MNT/small" "$MNT/large"
    ctl_set sync 1
    assert_keys
    cmp - <(pattern small 100) <&5
    cmp - <(pattern large 300000) <&6
}

@test "a cleared value stays readable through its descriptor" {
    mount_fs memory_cost_limit=0
    put small 100
    put large 300000
    remount_fs
    exec 5<"$MNT/small" 6<"$MNT/large"
    ctl_set clear all
    ctl_set sync 1
    assert_keys
    cmp - <(pattern small 100) <&5
    cmp - <(pattern large 300000) <&6
}

@test "a value unlinked while being written is never published" {
    mount_fs
    exec 5>"$MNT/a"
    rm "$MNT/a"
    write_to 5 30000
    exec 5>&-
    assert_control count 0
    remount_fs
    assert_keys
}

@test "a reader keeps the old value when another is renamed over it" {
    mount_fs
    put a 30000
    exec 5<"$MNT/a"
    echo new >"$MNT/a.tmp"
    mv "$MNT/a.tmp" "$MNT/a"
    assert_equal "$(<"$MNT/a")" new
    cmp - <(pattern a 30000) <&5
}
