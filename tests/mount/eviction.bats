#!/usr/bin/env bats
# count_limit and cost_limit: which values go, and when.

load helpers

# The long interval shows that it is the publish that evicts, not the background thread.
three_of_three() {
    mount_fs count_limit=3,trim_interval=1h && put_each 10 a b c
}

@test "write a b c, read a, ls -l, remount, write d: a, c and d are left" {
    three_of_three
    use a
    ls -l "$MNT"
    remount_fs
    put d 10
    assert_keys a c d
    assert_stat evictions_by_cause.count 1
}

@test "writing to a value is a use" {
    three_of_three
    echo more >>"$MNT/a"
    put d 10
    assert_keys a c d
}

@test "opening a value is a use, even without a read" {
    three_of_three
    : <"$MNT/a"
    put d 10
    assert_keys a c d
}

@test "setting a value's times is a use, even to the past" {
    three_of_three
    # With -h, touch does not open the file.
    touch -h -d @1000000000 "$MNT/a"
    put d 10
    assert_keys a c d
}

@test "stat, ls -l, du, find and reading xattrs are not use" {
    three_of_three
    stat "$MNT/a"
    ls -l "$MNT/a"
    du "$MNT/a"
    find "$MNT" -name a -size -2
    getfattr -d "$MNT/a"
    ctl_get info a
    ctl_get tier a
    put d 10
    assert_keys b c d
}

@test "the order of uses within one instant is exact, and survives a remount" {
    mount_fs
    put_each 1 a b c d e f
    settle
    use e b f a d c
    remount_fs
    left=6
    for key in e b f a d c; do
        test -e "$MNT/$key"
        ctl_set trim.count $((--left))
        assert_gone "$key"
    done
}

@test "one order spans directories and both kinds of storage" {
    mount_fs count_limit=2
    mkdir "$MNT/x" "$MNT/y"
    put x/file 30000
    settle
    put y/inline 10
    put x/inline 10
    assert_keys x/inline y/inline
    put file 30000
    assert_keys file x/inline
    test -d "$MNT/y"
}

@test "cost_limit removes no more than it needs" {
    mount_fs cost_limit=100K,trim_interval=1h
    put_each 25K a b c d
    assert_keys a b c d
    put e 1
    assert_keys b c d e
    put f 50K
    assert_keys d e f
    assert_control cost $((75 * KIB + 1))
    assert_stat evictions_by_cause.cost 3
    assert_stat evictions 3
}

@test "a value of exactly cost_limit fits" {
    mount_fs cost_limit=1M
    put a 100
    settle
    put b 1M
    assert_keys b
    assert_value b 1M
}

@test "overwriting a key in a full cache evicts nothing" {
    mount_fs count_limit=3,cost_limit=90K
    put_each 30K a b c
    put b 30K
    assert_keys a b c
    assert_stat evictions 0
}

@test "count_limit holds at every publish" {
    mount_fs count_limit=5,trim_interval=1h
    for n in {1..20}; do
        echo x >"$MNT/$n"
        assert_control count $((n < 5 ? n : 5))
    done
}

@test "an evicted key is gone for every call, and can be written again" {
    three_of_three
    stat "$MNT/a"
    put d 10
    settle
    assert_gone a
    echo again >"$MNT/a"
    assert_equal "$(<"$MNT/a")" again
}

@test "an evicted key can be written again while the kernel still holds its name" {
    mount_fs count_limit=1
    for n in {1..50}; do
        echo "$n" >"$MNT/a"
        # Closes may be taken in out of order, and the last one decides which key stays.
        ((n < 50)) || settle
        echo "$n" >"$MNT/b"
    done
    assert_keys b
    assert_equal "$(<"$MNT/b")" 50
}

@test "lowering a limit applies it at once" {
    mount_fs trim_interval=1h
    put_each 1K a b c d
    ctl_set count_limit 3
    assert_gone a
    ctl_set cost_limit 2K
    assert_gone b
    assert_keys c d
}

@test "a lower limit given at mount applies to what is stored" {
    three_of_three
    remount_fs count_limit=1
    assert_keys c
}

@test "evicted values stay gone after a remount with a higher limit" {
    three_of_three
    put d 10
    remount_fs count_limit=none
    assert_keys b c d
}

@test "eviction shows in the directory's time, and reading an evicted key is one miss" {
    mount_fs count_limit=1
    mkdir "$MNT/d"
    put d/a 1
    touch -d @1000 "$MNT/d"
    put b 1
    settle
    assert_number "$(stat -c %Y "$MNT/d")" -gt 1000
    before=$(stat_field misses)
    assert_fails 'No such file' cat "$MNT/d/a"
    assert_stat misses $((before + 1))
}
