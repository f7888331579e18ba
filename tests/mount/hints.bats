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

@test "another tool's word gets ours for the same thing, and none that is only spelt alike" {
    for pair in size:cost_limit max_size:cost_limit MAX-SIZE:cost_limit max_files:count_limit ttl:age_limit; do
        assert_exits 2 "did you mean ${pair#*:}?" mount_fs "${pair%:*}=2"
    done
    for pair in prune:trim gc:trim purge:clear status:stats list:ls fsck:check rm:delete; do
        assert_exits 2 "did you mean ${pair#*:}?" "$EBBFS" "${pair%:*}" "$MNT"
    done
    assert_exits 2 'did you mean --cost?' "$EBBFS" trim "$MNT" --max-size 1G
    assert_exits 2 $'unknown option \'prune\'\n' mount_fs prune
    assert_exits 2 $'unknown command \'size\'\n' "$EBBFS" size
    mount_fs
    assert_exits 2 'did you mean cost_limit?' "$EBBFS" set "$MNT" size=2G
}

@test "a file or a missing name in a mount is called what it is" {
    mount_fs
    put a 10
    assert_exits 1 'is not a directory; rm removes' "$EBBFS" clear "$MNT/a"
    assert_exits 1 'is not there' "$EBBFS" clear "$MNT/missing"
    assert_exits 1 'is not a directory' "$EBBFS" stats "$MNT/a"
    assert_keys a
}
