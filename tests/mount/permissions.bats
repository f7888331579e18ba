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

# A pinned value that nobody may write to but not unlink, and a directory of nobody's own.
set_the_scene() {
    mount_shared && mkdir "$MNT/theirs" && put theirs/a 10 && chmod 666 "$MNT/theirs/a" &&
        ctl_set pin 1 theirs/a && as_nobody mkdir -p own/bin own/tree
}

@test "another user may not link or rename under a ttl, a pin or a unit what they could not delete" {
    set_the_scene
    mkdir -m 700 "$MNT/own/tree/locked"
    put own/tree/locked/b 10
    for control in ttl=1ms pin=1 evict=whole; do
        as_nobody mkdir "own/bin/$control"
        nobody_sets "${control%=*}" "${control#*=}" "own/bin/$control"
        assert_fails 'not permitted' as_nobody mv own/tree "own/bin/$control/"
    done
    assert_fails 'not permitted' as_nobody ln theirs/a own/bin/ttl=1ms/
    assert_keys own/tree/locked/b theirs/a

    as_nobody sh -c 'mv own/tree own/bin/ && ln theirs/a own/bin/ && echo >own/c'
    as_nobody mv own/c own/bin/pin=1/
}

@test "another user may not make such a value provisional" {
    set_the_scene
    begin_provisional() { as_nobody perl -e 'open(F, ">>", shift) && ioctl(F, 0xEB05, 0) or die $!' "$1"; }
    assert_fails 'not permitted' begin_provisional theirs/a
    begin_provisional own/scratch
    assert_keys theirs/a
}

@test "another user cannot bring down a pinned unit through a directory of it that they may write" {
    set_the_scene
    ctl_set cost_limit 1M
    ctl_set evict whole
    mkdir -m 777 "$MNT/theirs/open"
    as_nobody sh -c 'echo >fuse'
    nobody_sets ttl 1h fuse
    assert_fails 'not permitted' as_nobody mv fuse theirs/open/
    assert_fails 'No space left' as_nobody sh -c 'head -c 2M /dev/zero >theirs/open/large'
    as_nobody sh -c 'echo >plain && mv plain theirs/open/'
    assert_keys fuse theirs/a theirs/open/plain
}

@test "another user cannot expire a pinned value by giving it a companion" {
    mount_shared
    chmod +t "$MNT"
    put_each 10 db
    ctl_set pin 1 db
    as_nobody sh -c 'echo >fuse && setfattr -n user.ebbfs.ttl -v 2s fuse && mv fuse db-journal'
    wait_until assert_keys db
}
