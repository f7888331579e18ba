#!/usr/bin/env bats
# Mounts that fail, die or lose their store, and slips of the hand.

load helpers

@test "a mount that fails saves no setting and evicts nothing" {
    mount_fs
    put_each 30000 a b c
    unmount_fs
    # Both get past the early checks: the first has no place to be made, the second is refused.
    assert_exits 1 'cannot make' "$EBBFS" mount "$STORE" /proc/absent -o count_limit=1
    assert_exits 1 'cannot mount' mount_fs count_limit=1,context=none
    test -e "$STORE/clean"
    mount_fs
    assert_control count_limit none
    assert_keys a b c
}

@test "a mount that fails leaves the sweep after a lost manifest to the next" {
    mount_fs
    put a 30000
    unmount_fs
    rm "$STORE/manifest.db"
    assert_exits 1 'cannot make' "$EBBFS" mount "$STORE" /proc/absent
    mount_fs
    assert_equal "$(ls "$STORE/files")" ''
}

@test "with its store deleted, a mount starts afresh, warns, and saves what comes after" {
    mount_foreground count_limit=9,trim_interval=1h,commit_interval=1h
    mkdir -p "$MNT/old/empty"
    put_each 10 old/small
    put_each 30000 large
    ctl_set pin 1 large
    ctl_set sync 1
    rm -rf "$STORE"
    put_each 10 first
    put_each 1000000 second
    assert_contains "$(<log)" 'was deleted'
    assert_equal "$(cd "$MNT" && echo *)" 'first second'
    assert_fails 'Input/output error' ctl_set sync 1
    ctl_set sync 1
    assert_exits 1 'in use' "$EBBFS" check "$STORE"
    unmount_fs
    "$EBBFS" check "$STORE"
    mount_fs
    assert_keys first second
    assert_value first 10
    assert_value second 1000000
    assert_control count_limit 9
}

@test "an idle mount notices too, whichever part of its store went" {
    mount_fs trim_interval=0.05
    for part in "$STORE" "$STORE/files" "$STORE/ebbfs-store" "$STORE/manifest.db"; do
        put_each 30000 a
        "$EBBFS" set "$MNT" age_limit=1d
        rm -r "$part"
        wait_until assert_control count 0
        put_each 30000 b
        unmount_fs
        assert_contains "$("$EBBFS" check "$STORE")" 'sound: 1 value'
        mount_fs
    done
}

@test "fsync and unmount fail for values that went with the store" {
    mount_fs trim_interval=1h,commit_interval=1h
    exec 5>"$MNT/open"
    pattern open 100000 >&5
    rm -rf "$STORE"
    assert_fails 'Input/output error' dd if=/dev/null conv=fsync status=none of="$MNT/open" oflag=append conv=notrunc
    exec 5>&-
    ctl_set sync 1 || ctl_set sync 1
    put_each 30000 closed
    rm -rf "$STORE"
    assert_exits 1 'could not be saved' unmount_fs
}

@test "what has taken a deleted store's place is left alone, and no sync succeeds" {
    mount_fs trim_interval=1h,commit_interval=1h
    rm -rf "$STORE"
    mkdir "$STORE"
    echo precious >"$STORE/file"
    put_each 10 a
    assert_fails '' ctl_set sync 1
    assert_equal "$(ls -A "$STORE")" file
    rm "$STORE/file"
    ctl_set sync 1
    remount_fs
    assert_keys a
}

@test "on a dead mount, mount takes the store that was there" {
    for options in '' fsname=other; do
        mount_fs "$options"
        put_each 10 a
        ctl_set sync 1
        kill_daemon
        mount_with "$EBBFS" mount "$MNT"
        assert_stat store.path "$STORE"
        assert_keys a
        unmount_fs
    done
}

@test "once unmounted, mount takes the default store, and names the one that it passed over" {
    mount_fs
    unmount_fs
    mount_with "$EBBFS" mount "$MNT" 2>errors
    assert_contains "$(stat_field store.path)" "$XDG_CACHE_HOME"
    assert_contains "$(<errors)" "$STORE"
    unmount_fs
    mount_with "$EBBFS" mount "$MNT" 2>errors
    assert_equal "$(<errors)" ''
}

@test "check finds a store by its mount point" {
    mount_fs
    put_each 10 a
    assert_exits 1 'in use' "$EBBFS" check "$MNT"
    unmount_fs
    assert_contains "$("$EBBFS" check mnt/)" 'sound: 1 value'
    mount_fs
    kill_daemon
    "$EBBFS" check "$MNT" --repair
    unmount_fs
}
