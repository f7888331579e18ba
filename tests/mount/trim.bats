#!/usr/bin/env bats
# The controls that remove values or flush them: trim.*, clear and sync.

load helpers

plant_tree() {
    mkdir -p "$MNT"/{d/sub/deep,d/empty/too,keep/empty} && put_each 30000 d/a d/sub/deep/b keep/c
}

directories() {
    find "$MNT" -mindepth 1 -type d -printf '%P\n' | sort | paste -sd ' '
}

@test "straight after trim.count=0 no key is found, and an old key can be written" {
    mount_fs
    mkdir "$MNT/d"
    put_many d/v 100 10
    put large 30000
    # Leaves every name and its attributes in the kernel's cache.
    ls -lR "$MNT" >/dev/null
    ctl_set trim.count 0
    for key in large d/v00{99..00}; do
        test ! -e "$MNT/$key"
    done
    echo x >"$MNT/d/v0050"
    assert_equal "$(<"$MNT/d/v0050")" x
    assert_keys d/v0050
}

@test "an old key can be written straight after a trim, with no look-up between" {
    mount_fs
    for n in {1..10}; do
        echo "$n" >"$MNT/a"
        assert_equal "$(<"$MNT/a")" "$n"
        ctl_set trim.count 0
    done
    assert_stat evictions_by_cause.trim 10
}

@test "after a trim and a sync the store has shrunk and the trash is empty" {
    mount_fs
    put_many v 16 "$MIB"
    ctl_set sync 1
    before=$(store_size)
    ctl_set trim.count 0
    ctl_set sync 1
    assert_number "$(store_size)" -lt $((before - 15 * MIB))
    assert_equal "$(find "$STORE/files" "$STORE/trash" -type f)" ''
}

@test "trim.count keeps the most recently used, and leaves the limit alone" {
    mount_fs count_limit=10
    put_each 10 a b c d
    settle
    use a
    ctl_set trim.count 2
    assert_keys a d
    assert_stat evictions_by_cause.trim 2
    assert_control count_limit 10
}

@test "trim.cost removes no more than it needs, and leaves the limit alone" {
    mount_fs cost_limit=1M
    put_each 1K a b c d
    ctl_set trim.cost 4K
    assert_keys a b c d
    ctl_set trim.cost 2.5K
    assert_keys c d
    assert_control cost_limit "$MIB"
}

@test "trim.larger_than removes by size, not by order" {
    mount_fs
    put old 10
    put exact 1024
    put over 1025
    put file 30000
    ctl_set trim.larger_than 1K
    assert_keys exact old
}

@test "a trim to 0 removes every value and no directory" {
    mount_fs
    mkdir "$MNT/d"
    for control in count cost age larger_than; do
        put_each 10 a d/b
        ctl_set "trim.$control" 0
        assert_keys
    done
    assert_equal "$(directories)" d
}

@test "trim.free_space=0 removes nothing" {
    mount_fs
    put a 10
    ctl_set trim.free_space 0
    assert_keys a
}

@test "a trim refuses none and nonsense, and removes nothing" {
    mount_fs memory_pressure=off
    put a 10
    for control in count cost age free_space larger_than memory.{count,cost,age}; do
        for value in none unlimited -1 lots ''; do
            assert_fails 'Invalid argument' ctl_set "trim.$control" "$value"
            assert_contains "$(ctl_get error)" "trim.$control"
        done
    done
    assert_keys a
    assert_control tier memory a
}

@test "trim applies the limits now" {
    mount_fs trim_interval=1h,memory_age_limit=100ms
    put a 10
    trimmed() { ctl_set trim 'any value' && assert_stat memory_count 0; }
    wait_until trimmed
    assert_keys a
}

@test "clear=all removes everything below a directory, and nothing else" {
    mount_fs
    plant_tree
    ls -lR "$MNT" >/dev/null
    ctl_set clear all d
    test ! -e "$MNT/d/sub/deep/b"
    assert_gone d/a
    assert_gone d/sub
    assert_control cost 30000
    remount_fs
    assert_keys keep/c
    assert_equal "$(directories)" 'd keep keep/empty'
}

@test "after clear=all on the root, the same names can be made again" {
    mount_fs count_limit=7
    plant_tree
    ctl_set clear all
    assert_equal "$(ls -A "$MNT")" ''
    plant_tree
    assert_value d/sub/deep/b 30000
    assert_control count 3
    assert_control count_limit 7
}

@test "clear=empty_dirs removes only directories with nothing in them" {
    mount_fs
    plant_tree
    ctl_set clear empty_dirs d
    assert_gone d/empty
    assert_equal "$(directories)" 'd d/sub d/sub/deep keep keep/empty'
    assert_keys d/a d/sub/deep/b keep/c
}

@test "clear refuses another word, and a value" {
    mount_fs
    plant_tree
    assert_fails 'Invalid argument' ctl_set clear everything d
    assert_contains "$(ctl_get error)" empty_dirs
    assert_fails 'Invalid argument' ctl_set clear all d/a
    assert_keys d/a d/sub/deep/b keep/c
}

@test "what was closed before a sync survives kill -9" {
    mount_fs commit_interval=1h
    put_each 10 removed renamed
    ctl_set sync 1
    rm "$MNT/removed"
    mv "$MNT/renamed" "$MNT/moved"
    put small 100
    put large 300000
    ctl_set sync 'any value'
    kill_daemon
    fusermount3 -u "$MNT"

    mount_fs
    assert_keys large moved small
    assert_value small 100
    assert_value large 300000
}

# The kernel refuses this by itself, without asking, for as long as it thinks that d is a directory.
@test "a cleared directory's name can become a value" {
    mount_fs
    mkdir -p "$MNT/full/sub" "$MNT/empty"
    put full/a 1
    ctl_set clear empty_dirs
    wait_until put empty 1
    ctl_set clear all
    wait_until put full 1
    assert_keys full
}

@test "trim.larger_than spares a unit for as long as any file in it is open" {
    mount_fs
    mkdir -p "$MNT/packages/unit/inner" "$MNT/packages/other"
    ctl_set evict whole packages
    put_each 10 packages/unit/a packages/unit/inner/open packages/other/b
    exec 5<"$MNT/packages/unit/inner/open"
    ctl_set trim.larger_than 100
    mv "$MNT/packages/unit/inner" "$MNT/packages/other/"
    "$EBBFS" trim "$MNT" --count 3 # it waits until the units are quiet
    ctl_set trim.larger_than 1
    assert_keys packages/other/b packages/other/inner/open
    exec 5<&-
    ctl_set trim.larger_than 1
    assert_keys
}
