#!/usr/bin/env bats
# ebbfs caches and delete. They look into all of the user's mounts, and so would make those of
# other suites busy.
# Runs: alone

load helpers
load terminal

# The user may have caches apart from the test's.
own_caches() {
    "$EBBFS" caches --json | jq -c --arg work "$WORK/" 'map(select(.store | startswith($work)))'
}

states() {
    own_caches | jq -r 'map("\(.mountpoint // "-" | split("/")[-1]):\(.state)") | join(" ")'
}

@test "caches follows a cache from mounted to dead to unmounted to gone" {
    assert_equal "$(states)" ''
    mount_fs fsname=other
    put_each $((4 * MIB)) a
    ctl_set sync 1
    facts="length == 1 and .[0].store == \"$STORE\" and .[0].size > 4 * $MIB"
    assert_equal "$(states)" mnt:mounted
    assert_json "$(own_caches)" "$facts"
    kill_daemon
    assert_equal "$(states)" mnt:dead
    unmount_fs
    assert_equal "$(states)" mnt:unmounted
    assert_json "$(own_caches)" "$facts"
    "$EBBFS" caches | grep -q "^unmounted .*M  $MNT"$'\t'"$STORE\$"
    rm -r "$STORE"
    assert_equal "$(states)" ''
}

@test "caches finds mounts and default stores that have no note, and a moved store once" {
    mount_with "$EBBFS" mount "$MNT"
    rm -r "$XDG_STATE_HOME"
    assert_equal "$(states)" mnt:mounted
    unmount_fs
    assert_equal "$(states)" -:unmounted
    mount_fs
    unmount_fs
    MNT=$WORK/new mount_fs
    assert_equal "$(states)" 'new:mounted -:unmounted'
}

@test "caches fits a narrow terminal" {
    MNT=$WORK/a-mount-point-with-a-name-that-is-too-long-to-fit mount_fs
    in_terminal 45 "'$EBBFS' caches"
    wait_until screen_shows 'ended 0'
    terminal capture-pane -pS - | grep -q '^mounted .*to-fit$'
    assert_screen_fits
}

@test "delete takes a mount point or a store, mounted, dead or not, and leaves only the mount point" {
    for path in "$MNT" "$STORE"; do
        for first in true kill_daemon unmount_fs; do
            mount_fs
            put_each 30000 a
            "$first"
            assert_contains "$("$EBBFS" delete "$path" --yes)" "deleted $STORE"
            assert_unmounted
            assert_equal "$(find . "$XDG_STATE_HOME/ebbfs/mounts" -mindepth 1)" ./mnt
        done
    done
}

@test "delete asks first" {
    mount_fs
    assert_exits 1 --yes "$EBBFS" delete "$MNT" </dev/null
    in_terminal 80 "'$EBBFS' delete mnt; echo first \$?; '$EBBFS' delete mnt"
    wait_until screen_shows 'Delete it?'
    terminal send-keys Enter
    wait_until screen_shows 'first 1'
    is_mounted
    terminal send-keys y Enter
    wait_until screen_shows 'ended 0'
    test ! -e "$STORE"
}

@test "delete leaves alone what is no store" {
    mount_fs
    mkdir plain "$MNT/inner"
    touch plain/precious "$MNT/inner/precious"
    assert_exits 1 neither "$EBBFS" delete plain -y
    assert_exits 1 neither "$EBBFS" delete "$MNT/inner" -y
    assert_exits 1 neither "$EBBFS" delete "$STORE/files" -y
    assert_exits 2 empty "$EBBFS" delete '' -y
    echo notes >plain/ebbfs-store
    assert_exits 1 'left alone' "$EBBFS" delete plain -y
    test -e plain/precious
    assert_keys inner/precious
}

@test "delete leaves alone a cache that is busy, has moved, or has a mount below it" {
    mount_fs
    put_each 10 a
    exec 5<"$MNT/a"
    assert_exits 1 busy "$EBBFS" delete "$MNT" -y
    exec 5<&-
    unmount_fs
    MNT=$WORK/new
    mount_fs
    assert_exits 1 "now mounted on $MNT" "$EBBFS" delete mnt -y
    MNT=$STORE/inner mount_with "$EBBFS" mount second store/inner
    assert_exits 1 'mounted below' "$EBBFS" delete "$MNT" -y
    assert_keys a
}

@test "delete removes the link to the store at the usual place" {
    mount_with "$EBBFS" mount "$MNT"
    usual=$(stat_field store.path)
    unmount_fs
    mv "$usual" "$STORE"
    ln -s "$STORE" "$usual"
    mount_with "$EBBFS" mount "$MNT"
    "$EBBFS" delete "$STORE" -y
    test ! -e "$STORE"
    test ! -L "$usual"
}
