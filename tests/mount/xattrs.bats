#!/usr/bin/env bats
# The control namespace, and every other user xattr as a value's extended data.

load helpers

data_of() {
    getfattr --absolute-names --only-values -n "$2" "$MNT/$1"
}

listed() {
    getfattr --absolute-names -m '^user\.' "$1" | awk '/^user/' | paste -sd ' '
}

@test "help names every control" {
    mount_fs
    help=$(ctl_get help)
    for name in {,memory_}{count,cost,age}_limit free_space_limit memory_pressure \
        {trim,commit}_interval inline_threshold stats error sync clear tier info \
        trim.{count,cost,age,free_space,larger_than} trim.memory.{count,cost,age}; do
        assert_contains "$help" "$name"
    done
}

@test "error holds the last refusal's reason, and the log has it too" {
    mount_foreground
    assert_fails 'Invalid argument' ctl_set cost_limit lots
    assert_contains "$(ctl_get error)" cost_limit
    assert_fails 'Invalid argument' ctl_set age_limit soon
    reason=$(ctl_get error)
    assert_contains "$reason" age_limit
    wait_until grep -F -- "$reason" log
}

@test "controls that only report cannot be set" {
    mount_fs
    put a 10
    for name in count cost stats help error; do
        assert_fails 'Invalid argument' ctl_set "$name" 0
        assert_contains "$(ctl_get error)" "$name"
    done
    assert_fails 'Invalid argument' ctl_set tier file a
    assert_fails 'Invalid argument' ctl_set info 0 a
    assert_keys a
}

@test "reading a command does not run it" {
    mount_fs
    put a 10
    for name in clear trim.count trim.cost; do
        assert_fails "$name" ctl_get "$name"
    done
    assert_keys a
}

@test "the root's controls are refused elsewhere" {
    mount_fs
    mkdir "$MNT/d"
    put d/a 10
    for key in d d/a; do
        assert_fails 'Invalid argument' ctl_set trim.count 0 "$key"
        assert_fails 'Invalid argument' ctl_set count_limit 1 "$key"
    done
    assert_keys d/a
    assert_control count_limit none
}

@test "an unknown name under user.ebbfs. is refused, not stored" {
    mount_fs
    put a 10
    assert_fails 'Invalid argument' ctl_set colour blue a
    assert_contains "$(ctl_get error)" colour
    assert_fails colour ctl_get colour a
}

@test "controls are never listed, so cp -a and tar copy extended data only" {
    mount_fs
    mkdir "$MNT/d"
    put d/a 10
    setfattr -n user.etag -v abc "$MNT/d/a"
    assert_equal "$(listed "$MNT")$(listed "$MNT/d")" ''

    cp -a "$MNT/d" "$MNT/copy"
    assert_equal "$(listed "$MNT/copy/a")" user.etag
    tar --xattrs -C "$MNT" -cf archive.tar .
    grep -q user.etag archive.tar
    assert_exits 1 '' grep -q user.ebbfs archive.tar
}

@test "extended data is stored, listed, replaced and removed, across remounts" {
    mount_fs
    put a 10
    setfattr -n user.etag -v first "$MNT/a"
    setfattr -n user.etag -v second "$MNT/a"
    setfattr -n user.binary -v 0x00ff0a00 "$MNT/a"
    setfattr -n user.empty "$MNT/a"
    remount_fs
    assert_equal "$(listed "$MNT/a")" 'user.binary user.empty user.etag'
    assert_equal "$(data_of a user.etag)" second
    cmp <(data_of a user.binary) <(printf '\0\377\n\0')

    setfattr -x user.etag "$MNT/a"
    assert_fails 'No such attribute' setfattr -x user.etag "$MNT/a"
    remount_fs
    assert_fails 'No such attribute' data_of a user.etag
    assert_equal "$(listed "$MNT/a")" 'user.binary user.empty'
    assert_control cost 10
}

@test "extended data follows a rename and outlives a rewrite" {
    mount_fs
    put a 10
    setfattr -n user.etag -v abc "$MNT/a"
    mv "$MNT/a" "$MNT/b"
    put b 30000
    remount_fs
    assert_equal "$(data_of b user.etag)" abc
}

@test "extended data goes with its value" {
    mount_fs
    put_each 10 evicted removed
    setfattr -n user.etag -v abc "$MNT/evicted" "$MNT/removed"
    rm "$MNT/removed"
    ctl_set trim.count 0
    put_each 10 evicted removed
    remount_fs
    assert_fails 'No such attribute' data_of evicted user.etag
    assert_fails 'No such attribute' data_of removed user.etag
}
