#!/usr/bin/env bats
# ebbfs mount, unmount, --help and --version, and the signals that end a mount.

load helpers

mount_options() {
    echo ",$(findmnt --noheadings --output OPTIONS --mountpoint "$MNT"),"
}

# ends_cleanly_on SIGNAL
ends_cleanly_on() {
    mount_foreground commit_interval=1h
    put closed 100
    settle
    exec 5>"$MNT/unfinished"
    echo part >&5
    kill "-$1" "$(daemon_pid)"
    wait "$(daemon_pid)"
    exec 5>&-
    assert_unmounted

    mount_fs
    assert_keys closed
    assert_value closed 100
}

@test "--version prints the name and a version" {
    version=$("$EBBFS" --version)
    grep -E '^ebbfs [0-9]+\.[0-9]+' <<<"$version"
}

@test "--help lists the commands and every setting" {
    help=$("$EBBFS" --help)
    mount_fs
    names=$(stat_field 'settings | keys[]')
    for word in mount unmount $names; do
        assert_contains "$help" "$word"
    done
}

@test "wrong usage exits with 2 and says so on standard error" {
    assert_exits 2 ebbfs "$EBBFS"
    assert_exits 2 frobnicate "$EBBFS" frobnicate
    assert_exits 2 mount "$EBBFS" mount
    assert_exits 2 mount "$EBBFS" mount one two three
    assert_exits 2 -o "$EBBFS" mount "$STORE" "$MNT" -o
    assert_exits 2 --frobnicate "$EBBFS" mount "$STORE" "$MNT" --frobnicate
    assert_exits 2 unmount "$EBBFS" unmount
    assert_equal "$(ls -A)" ''
}

@test "mount makes both directories, the store private, and answers at once" {
    STORE=$WORK/new/store MNT=$WORK/also/new
    mount_fs
    is_mounted
    assert_equal "$(stat -c %a "$STORE")" 700
    test -f "$STORE/ebbfs-store"
}

@test "mount lets go of its caller's output" {
    run "$EBBFS" mount "$STORE" "$MNT" 3>&-
    assert_equal "$status" 0
    assert_control count 0
}

@test "mount takes relative paths, spaces and commas" {
    STORE="$WORK/a store, really" MNT="$WORK/a mount"
    mount_with "$EBBFS" mount 'a store, really' 'a mount'
    put a 30000
    "$EBBFS" unmount 'a mount/'
    mount_fs
    assert_value a 30000
}

@test "without STORE, a mount point always gets the same one under XDG_CACHE_HOME" {
    mount_with "$EBBFS" mount "$MNT"
    store=$(stat_field store.path)
    assert_equal "${store%/*}" "$XDG_CACHE_HOME/ebbfs"
    put a 10
    unmount_fs

    mount_with "$EBBFS" mount ./mnt/
    assert_stat store.path "$store"
    assert_keys a

    MNT=$WORK/other/mnt
    mount_with "$EBBFS" mount "$MNT"
    assert_keys
}

@test "without XDG_CACHE_HOME, the store goes under ~/.cache" {
    mount_with env -u XDG_CACHE_HOME "HOME=$WORK/home" "$EBBFS" mount "$MNT"
    assert_contains "$(stat_field store.path)" "$WORK/home/.cache/ebbfs/"
}

@test "the form that mount(8) runs works, with fstab's options; suid and dev are ignored" {
    mount_with "$EBBFS" "$STORE" "$MNT" -o rw,noatime,nofail,_netdev,suid,dev,count_limit=3
    assert_control count_limit 3
    assert_contains "$(mount_options)" ,nosuid,
    assert_contains "$(mount_options)" ,nodev,
}

@test "-o may be repeated" {
    mount_with "$EBBFS" mount "$STORE" "$MNT" -o count_limit=3 -o cost_limit=1K,noexec
    assert_control count_limit 3
    assert_control cost_limit 1024
    assert_contains "$(mount_options)" ,noexec,
}

@test "-f stays in the foreground until the unmount, and exits with 0" {
    mount_foreground
    assert_equal "$(daemon_pid)" "$!"
    unmount_fs
    wait "$(daemon_pid)"
}

@test "log_level sets how much is logged" {
    for level in error debug; do
        mount_foreground "log_level=$level"
        assert_fails 'Invalid argument' ctl_set cost_limit lots
        unmount_fs
        wait "$(daemon_pid)"
        mv log "$level.log"
    done
    assert_number "$(wc -l <debug.log)" -gt "$(wc -l <error.log)"
    assert_exits 2 log_level mount_fs log_level=loud
}

@test "unmount commits the value closed just before it, and frees the store" {
    mount_fs commit_interval=1h
    for n in {1..5}; do
        echo "$n" >"$MNT/$n"
        remount_fs
    done
    assert_keys {1..5}
    unmount_fs
    assert_unmounted
    assert_equal "$(sqlite3 "$STORE/manifest.db" 'PRAGMA integrity_check')" ok
}

# A file manager or `ebbfs caches` may be looking at the mount at just that moment.
@test "unmount outlasts a mount that is busy only for a moment" {
    mount_fs
    ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 strace -o calls -e trace=umount2 \
        -e inject=umount2:error=EBUSY:when=1..3 "$EBBFS" unmount "$MNT"
    assert_equal "$(grep -c INJECTED calls)" 3
    assert_unmounted
}

@test "unmount refuses a busy mount, which keeps working" {
    mount_fs
    put a 10
    exec 5<"$MNT/a"
    assert_exits 1 busy unmount_fs
    exec 5<&-
    assert_value a 10
}

@test "unmount refuses what is not an ebbfs mount" {
    mkdir plain
    assert_exits 1 plain "$EBBFS" unmount plain
    assert_exits 1 missing "$EBBFS" unmount missing
}

@test "a remount straight after fusermount3 -u works" {
    mount_fs commit_interval=1h
    put a 30000
    settle
    fusermount3 -u "$MNT"
    mount_fs
    assert_value a 30000
}

@test "SIGTERM unmounts cleanly, and publishes no open file" {
    ends_cleanly_on TERM
}

@test "SIGINT unmounts cleanly, and publishes no open file" {
    ends_cleanly_on INT
}

@test "a second mount of one store is refused, and names the first" {
    mount_fs
    put a 10
    assert_exits 1 "$(daemon_pid)" "$EBBFS" mount "$STORE" "$WORK/second"
    assert_value a 10
}

@test "a directory that holds other files is not taken for a store" {
    mkdir "$STORE"
    echo precious >"$STORE/file"
    assert_exits 1 "$STORE" mount_fs
    assert_unmounted
    assert_equal "$(ls -A "$STORE")" file
    assert_equal "$(stat -c %a "$STORE")" 755
}

@test "a store inside its own mount point is refused" {
    mkdir "$MNT"
    STORE=$MNT/store
    assert_fails inside mount_fs
    assert_unmounted
    assert_equal "$(ls -A "$MNT")" ''
}

@test "a default store that would lie inside a cache goes under XDG_STATE_HOME" {
    for MNT in "$XDG_CACHE_HOME" "$WORK/other"; do
        mount_with "$EBBFS" mount "$MNT"
        assert_contains "$(stat_field store.path)" "$XDG_STATE_HOME/ebbfs/"
    done
}
