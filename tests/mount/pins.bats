#!/usr/bin/env bats
# ebbfs pin, unpin and ttl.

load helpers

@test "pin keeps files and directories until unpin, and is not a use" {
    mount_fs
    mkdir "$MNT/d"
    put_each 10 a b d/c
    "$EBBFS" pin "$MNT/a" mnt/d/
    assert_json "$(ctl_get stats)" '.memory_hits + .disk_hits == 0'
    "$EBBFS" trim "$MNT" --count 0
    assert_keys a d/c
    assert_exits 1 "still kept by the pin on $MNT/d;" "$EBBFS" unpin "$MNT/d/c"
    "$EBBFS" unpin "$MNT/a" "$MNT/d"
    "$EBBFS" trim "$MNT" --count 0
    assert_keys
}

@test "unpin overrules a rule" {
    mount_fs
    "$EBBFS" rules "$MNT" - <<<'pin /a'
    put_each 10 a
    assert_control pin 1 a
    "$EBBFS" unpin "$MNT/a"
    assert_control pin 0 a
}

@test "ttl sets a file's or a directory's, and none takes it away" {
    mount_fs
    mkdir "$MNT/d"
    put_each 10 a
    "$EBBFS" ttl 1h "$MNT/a" "$MNT/d"
    assert_json "$(ctl_get ttl a)" '. > 3500'
    assert_control ttl 3600 d
    "$EBBFS" ttl none "$MNT/a"
    assert_control ttl none a
    assert_exits 2 TIME "$EBBFS" ttl "$MNT/a" 1h
    assert_exits 2 TIME "$EBBFS" ttl 0 "$MNT/a"
    assert_exits 2 'needs a PATH' "$EBBFS" ttl 1h
}

@test "each bad path is explained, and the rest are still done" {
    mount_fs
    put_each 10 a
    touch plain
    mkfifo "$MNT/pipe"
    ln -s "$WORK/plain" "$MNT/out"
    assert_exits 1 'plain is not in an ebbfs mount' "$EBBFS" pin plain "$MNT/a"
    assert_control pin 1 a
    assert_exits 1 'out is not in an ebbfs mount' "$EBBFS" ttl 1h "$MNT/out"
    assert_equal "$(getfattr -d plain)" ''
    assert_exits 1 'cannot find' "$EBBFS" unpin "$MNT/absent"
    assert_exits 1 'neither a file nor a directory' "$EBBFS" pin "$MNT/pipe"
    remount_fs ro
    assert_exits 1 'without the option ro' "$EBBFS" unpin "$MNT/a"
    kill_daemon
    assert_exits 1 'has died' "$EBBFS" pin "$MNT/a"
    unmount_fs
}
