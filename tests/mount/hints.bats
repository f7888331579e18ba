#!/usr/bin/env bats
# What is said after a slip of the hand, or a word from another tool.

load helpers

@test "a limit in the place of the mount point is refused, and nothing is made" {
    assert_exits 2 '-o cost_limit=2G' "$EBBFS" mount ./cache 2G
    assert_exits 2 '-o cost_limit=1.5GiB' "$EBBFS" mount ./cache 1.5GiB
    assert_exits 2 '-o age_limit=7d' "$EBBFS" mount ./cache 7d
    assert_equal "$(ls -A)" ''
}

@test "a mount point may still have a name like a limit" {
    mkdir 4G
    for name in ./2G 4G 17; do
        MNT=$WORK/${name#./}
        mount_with "$EBBFS" mount "$STORE" "$name"
        unmount_fs
    done
}
