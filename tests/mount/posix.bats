#!/usr/bin/env bats
# What programs expect of any local file system.
# Needs: root

load helpers

posix() {
    "$TOOLS/posix" "$MNT" "$1"
}

@test "appends from several writers interleave whole, and O_EXCL has one winner" {
    mount_fs
    posix appends
    posix exclusive
}

@test "a reader always finds a key that is being replaced by rename" {
    mount_fs
    posix replacing
}

@test "readers and mappings see a writer's bytes, and a shared mapping is published" {
    mount_fs
    posix coherence
    posix shared_map
    remount_fs
    cmp "$MNT/mapped" <(head -c 100000 /dev/zero | tr '\0' m)
}

@test "locks, sockets, FIFOs and programs work" {
    mount_fs
    posix locks
    posix sockets
    mkfifo "$MNT/fifo"
    echo through >"$MNT/fifo" 3>&- &
    assert_equal "$(<"$MNT/fifo")" through
    cp "$(command -v bash)" "$MNT/program"
    assert_equal "$("$MNT/program" -c 'echo ran')" ran
}

@test "kinds, owners, modes, times, link counts and inode numbers survive a remount" {
    mount_fs
    cd "$MNT"
    mkdir -p group/sub other
    chgrp 123 group
    chmod 3775 group
    mkdir group/inherits
    echo x >group/file
    ln group/file link
    ln -s nowhere symlink
    mknod device c 1 3
    mkfifo fifo
    touch -h -d @1234567890.123456789 link symlink
    assert_equal "$(stat -c '%g %a' group/inherits group/file | xargs)" '123 2755 123 644'
    assert_equal "$(stat -c %h . group link | xargs)" '4 4 2'
    assert_fails 'Permission denied' cat device
    cd "$WORK"

    listing() { find "$MNT" -exec stat -c '%n %i %F %a %u %g %h %s %t:%T %y %z' {} + | sort; }
    before=$(listing)
    remount_fs
    assert_equal "$(listing)" "$before"
    assert_contains "$before" .123456789
}

@test "an inode number is never used again" {
    mount_fs
    put a 1
    first=$(stat -c %i "$MNT/a")
    rm "$MNT/a"
    remount_fs
    put a 1
    assert_number "$(stat -c %i "$MNT/a")" -gt "$first"
}

@test "hard links are one value: counted once, and evicted together" {
    mount_fs count_limit=2
    put a 1000
    ln "$MNT/a" "$MNT/b"
    assert_control cost 1000
    put_each 1 c d
    settle
    assert_gone a
    assert_gone b
}

@test "a name that was cleared does not reach its hard link outside" {
    mount_fs
    mkdir "$MNT/d"
    put kept 10
    ln "$MNT/kept" "$MNT/d/link"
    ctl_set clear all d
    echo other >"$MNT/d/link"
    assert_value kept 10
}

@test "a sparse file takes next to no room in the store" {
    mount_fs
    truncate -s 4G "$MNT/sparse"
    printf end | dd of="$MNT/sparse" bs=1 seek=3G conv=notrunc status=none
    remount_fs
    assert_equal "$(dd if="$MNT/sparse" bs=1 skip=3G count=3 status=none)" end
    cmp -n "$MIB" "$MNT/sparse" /dev/zero
    assert_number "$(store_size)" -lt $((8 * MIB))
}

@test "a listing has each surviving name once, while others are added, removed and evicted" {
    mount_fs count_limit=3000
    posix listing
    assert_number "$(stat_field evictions)" -gt 500
}

@test "seekdir returns to a place" {
    mount_fs
    posix seeking
}

@test "rm -rf of many entries leaves none" {
    mount_fs
    mkdir "$MNT/many"
    (cd "$MNT/many" && seq "${EBBFS_TEST_ENTRIES:-10000}" | xargs touch)
    rm -rf "$MNT/many"
    assert_equal "$(ls -A "$MNT")" ''
    assert_control count 0
}

@test "20,000 nested directories survive a pin, a remount and a clear" {
    ulimit -s 256
    mount_fs
    posix nesting
    ctl_set pin 1 d
    remount_fs
    assert_stat pinned_count 1
    ctl_set clear all
    assert_equal "$(ls -A "$MNT")" ''
}

@test "each stated limit is refused with its errno" {
    mount_fs cost_limit=none
    posix limits
    ctl_set inline_threshold none
    put fits 16M
    assert_fails 'File too large' put over $((16 * MIB + 1))
    assert_keys fits key
}

@test "more files than the descriptor limit" {
    mount_with prlimit --nofile=64 "$EBBFS" mount "$STORE" "$MNT" -o inline_threshold=0,memory_cost_limit=0
    put_many v 300 10
    assert_equal "$(cat "$MNT"/v* | wc -c)" 3000
}

@test "a read-only mount serves reads, and refuses changes" {
    mount_fs
    put a 10
    remount_fs ro
    assert_value a 10
    assert_fails 'Read-only' touch "$MNT/b"
    assert_fails 'Read-only' rm "$MNT/a"
    assert_fails 'Read-only' ctl_set clear all
}

@test "another user's write or truncation clears set-id bits, and sticky directories hold" {
    mount_fs allow_other
    mkdir -m 1777 "$MNT/shared"
    put_each 1 shared/appended shared/emptied
    chmod 6777 "$MNT"/shared/*
    as_nobody sh -c 'echo >>shared/appended; : >shared/emptied; echo >shared/own'
    assert_equal "$(cd "$MNT/shared" && stat -c %a:%u appended emptied own | xargs)" '777:0 777:0 644:65534'
    assert_fails 'not permitted' as_nobody rm -f shared/appended
}
