#!/usr/bin/env bats
# Who may use the controls on a mount that other users can reach.
# Needs: root

load helpers

# A root that anyone may write, so that a refusal comes from ebbfs and not from the kernel.
mount_shared() {
    require_root && mount_fs allow_other && chmod 777 "$MNT"
}

# nobody_sets NAME VALUE PATH
nobody_sets() {
    as_nobody setfattr -n "user.ebbfs.$1" -v "$2" "$3"
}

@test "another user may read the root's controls but not set them" {
    mount_shared
    put a 10
    assert_equal "$(as_nobody getfattr --only-values -n user.ebbfs.count .)" 1
    for pair in cost_limit=1 trim=1 trim.count=0 trim.memory.count=0 sync=1 clear=all; do
        assert_fails 'not permitted' nobody_sets "${pair%=*}" "${pair#*=}" .
    done
    assert_keys a
    assert_control cost_limit $((5120 * MIB))
}

@test "another user may clear what they could delete" {
    mount_shared
    as_nobody sh -c 'mkdir -p own/sub && echo x >own/sub/a'
    put own/sub/by_root 10
    nobody_sets clear all own
    assert_keys
}

@test "another user may not clear what they could not delete" {
    mount_shared
    as_nobody sh -c 'mkdir own && echo x >own/a'
    mkdir "$MNT/own/locked"
    put own/locked/b 10
    assert_fails 'not permitted' nobody_sets clear all own
    assert_keys own/a own/locked/b
}

@test "clear respects a sticky directory" {
    mount_shared
    as_nobody mkdir own
    mkdir -m 1777 "$MNT/own/sticky"
    put own/sticky/a 10
    assert_fails 'not permitted' nobody_sets clear all own
    assert_keys own/sticky/a
}

@test "with allow_other, modes and owners are enforced" {
    mount_shared
    echo public >"$MNT/public"
    echo private >"$MNT/private"
    chmod 600 "$MNT/private"
    assert_equal "$(as_nobody cat public)" public
    assert_fails 'Permission denied' as_nobody cat private
    assert_fails 'Permission denied' as_nobody truncate -s 0 public
}

@test "another user may pin or expire only what they could delete, under all its names" {
    mount_fs allow_other
    mkdir -m 777 "$MNT/open"
    as_nobody sh -c 'echo >open/theirs; echo >open/linked'
    ln "$MNT/open/linked" "$MNT/guarded"
    as_nobody setfattr -n user.ebbfs.pin -v 1 open/theirs
    for control in pin ttl; do
        assert_fails 'not permitted' as_nobody setfattr -n "user.ebbfs.$control" -v 1 open/linked
        assert_fails 'not permitted' as_nobody setfattr -n "user.ebbfs.$control" -v 1 open
    done
    assert_stat pinned_count 1
}
