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
