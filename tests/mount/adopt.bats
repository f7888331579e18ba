#!/usr/bin/env bats
# ebbfs adopt and ebbfs eject.
# Needs: root

load helpers
load folders

# on_small_disk SIZE: $MNT is on a tmpfs of its own.
on_small_disk() {
    small_disk "$1" && MNT=$DISK/folder
}

@test "a folder is the same once adopted, after a remount, and once ejected" {
    make_folder
    before=$(describe_folder) inode=$(stat -c %i "$MNT/a/large")
    said=$(adopt)
    note_daemon
    assert_contains "$said" 'has 5 files, 1.3M'
    assert_contains "$said" "ebbfs eject $MNT"
    assert_contains "$said" 'systemctl --user enable'
    assert_equal "$(describe_folder)" "$before"
    assert_equal "$(stat -c %Y "$MNT")" 1500000000
    assert_control unknown_folders whole
    assert_contains "$(adopt)" 'already a cache'

    unmount_fs
    assert_equal "$(ls -A "$MNT")" ''
    mount_with "$EBBFS" mount "$MNT"
    "$EBBFS" eject "$MNT"
    assert_equal "$(describe_folder)" "$before"
    assert_equal "$(stat -c '%Y' "$MNT") $(stat -c %i "$MNT/a/large")" "1500000000 $inode"
    assert_no_trace
}

@test "it says what the limits will evict, by the files' own times, and changes nothing unasked" {
    mkdir -p "$MNT/unit"
    put 'new' 10K && put unit/old 10K && put unit/older 10K && put read 10K && put unread 10K
    touch -d '-9 days' "$MNT/unit/older" "$MNT/read"
    touch -d '-8 days' "$MNT/unit/old"
    touch -d '-5 days' "$MNT/unread"
    touch -a -d '-1 day' "$MNT/read"
    said=$("$EBBFS" adopt "$MNT" -o cost_limit=45K --dry-run)
    assert_contains "$said" 'last used 9d ago'
    assert_contains "$said" $'2 files, 20K, will be evicted,\nleaving 30K'
    assert_exits 1 '--yes' "$EBBFS" adopt "$MNT" -o cost_limit=45K </dev/null
    assert_no_trace
    adopt -o cost_limit=45K
    assert_equal "$("$EBBFS" ls "$MNT" | xargs)" 'unread read new'
}

@test "it refuses the root, a home, a folder with a mount below, and a folder inside a cache" {
    mkdir -p "$MNT/below"
    assert_exits 1 'home directory' "$EBBFS" adopt / --dry-run
    assert_exits 1 'home directory' env HOME="$MNT" "$EBBFS" adopt "$MNT" --yes
    assert_exits 1 'No such file' "$EBBFS" adopt absent --yes
    MNT=$MNT/below mount_fs
    mkdir "$MNT/below/inner"
    assert_exits 1 "$MNT/below is mounted below" "$EBBFS" adopt "$MNT" --yes
    assert_exits 1 'inside a cache' "$EBBFS" adopt "$MNT/below/inner" --yes
    assert_exits 1 'give its mount point' "$EBBFS" eject "$MNT/below/inner"
}

@test "it names what a cache cannot hold, and who is writing there, before anything moves" {
    make_folder
    before=$(describe_folder)
    exec 5>>"$MNT/a/large"
    assert_exits 1 "is writing $MNT/a/large" "$EBBFS" adopt "$MNT" --yes 5>&-
    exec 5>&-
    chown 123 "$MNT/a/deep/small"
    assert_exits 1 'a/deep/small: belongs to another user' "$EBBFS" adopt "$MNT" --yes
    chown 0 "$MNT/a/deep/small"
    assert_equal "$(describe_folder)" "$before"
    setfacl -m u:123:r "$MNT/locked/file"
    assert_exits 1 'locked/file: has an ACL' "$EBBFS" adopt "$MNT" --yes
    assert_no_trace
}

@test "a file that has a link outside the folder is not shared with the store" {
    mkdir "$MNT"
    put a 100K
    ln "$MNT/a" outside
    adopt
    echo changed | dd of=outside conv=notrunc status=none
    assert_value a 100K
    assert_equal "$(stat -c %h outside)" 1
}

@test "stray files in an unmounted cache's mount point are merged in, and the later one wins" {
    mount_fs cost_limit=1M
    mkdir "$MNT/d"
    put_each 10 d/cached newer older
    unmount_fs
    mkdir "$MNT/d"
    put d/stray 30K && put newer 20 && put older 20
    touch -d '-1 day' "$MNT/older"
    assert_exits 1 'files of its own' "$EBBFS" eject "$MNT"
    adopt
    assert_stat store.path "$STORE"
    assert_keys d/cached d/stray newer older
    assert_value newer 20
    assert_value older 10
    assert_control unknown_folders files
}

@test "if the mount fails, the folder is as it was" {
    make_folder
    before=$(describe_folder)
    assert_exits 1 'is as it was' setpriv --bounding-set=-sys_admin "$EBBFS" adopt "$MNT" --yes
    assert_equal "$(describe_folder)" "$before"
    assert_no_trace
}

@test "a busy cache is not ejected, and says who is using it" {
    mount_fs
    exec 5>"$MNT/a"
    assert_exits 1 "is writing $MNT/a" "$EBBFS" eject "$MNT" 5>&-
    is_mounted
}

@test "neither needs room for a second copy, and the store stays on the folder's disk" {
    on_small_disk 64M
    make_folder
    put big 50M
    before=$(describe_folder)
    adopt
    assert_contains "$(stat_field store.path)" "$DISK/"
    unmount_fs
    mount_with "$EBBFS" mount "$MNT"
    "$EBBFS" eject "$MNT"
    assert_equal "$(describe_folder)" "$before"
    assert_no_trace
}

@test "on a full disk each leaves the old state or the new, however little room there is" {
    on_small_disk 16M
    make_folder
    put_many small 300 2000
    before=$(describe_folder)
    failures=0
    for command in 'adopt --yes' eject; do
        for room in 0 128 700 1024 8192; do
            cat /dev/zero >"$DISK/filler" 2>/dev/null || truncate -s "-${room}K" "$DISK/filler"
            # shellcheck disable=SC2086
            "$EBBFS" $command "$MNT" 3>&- && finished=1 || finished=0
            rm "$DISK/filler"
            assert_equal "$(describe_folder)" "$before" "$command with ${room}K"
            ((finished == 0)) || break
            failures=$((failures + 1))
        done
    done
    assert_number "$failures" -ge 2
    assert_no_trace
}

@test "a merge says what will be evicted and which names clash, and never replaces a directory" {
    mount_fs count_limit=3
    mkdir "$MNT/models"
    put_each 10 models/a notes
    unmount_fs
    for key in notes x y z models; do put "$key" 20; done
    assert_exits 1 "'models': the cache has that name too" "$EBBFS" adopt "$MNT" --yes
    rm "$MNT/models"
    said=$("$EBBFS" adopt "$MNT" --dry-run)
    assert_contains "$said" 'that makes 5 files, 90B'
    assert_contains "$said" "1 name, such as 'notes'"
    assert_contains "$said" 'count_limit=3, the least recently used 2 files'
    mount_fs nonempty
    assert_keys models/a notes
    assert_value notes 10
    assert_exits 1 'with another cost_limit' "$EBBFS" adopt "$MNT" --yes -o cost_limit=1M
}

@test "what a killed run had moved aside is taken in again if its store has gone" {
    mkdir -p "$MNT/.ebbfs-adopted/1" "$MNT/.ebbfs-adopting/0"
    echo only >"$MNT/.ebbfs-adopted/1/a"
    echo copies >"$MNT/.ebbfs-adopting/0/b"
    assert_contains "$(adopt)" 'that makes 2 files'
    note_daemon
    assert_equal "$(find "$MNT" -mindepth 1 -printf '%P\n' | sort | xargs) $(cat "$MNT/a" "$MNT/b" | xargs)" 'a b only copies'
}

# adopt_asking COMMAND...: runs the command while the question waits, and then agrees.
adopt_asking() {
    rm -f answer said && mkfifo answer
    script -qefc "$EBBFS adopt $MNT" said <answer >/dev/null 3>&- &
    local asker=$! status=0
    exec 6>answer
    wait_until grep -qsF '[y/N]' said && "$@" && echo y >&6
    wait "$asker" || status=$?
    exec 6>&-
    return "$status"
}

@test "it notices what happens while it waits for an answer, and a writer that has only a mapping" {
    mkdir "$MNT"
    for key in log gone secret; do put "$key" 30K; done
    open_log() { exec 5>>"$MNT/log"; }
    adopt_asking open_log && fail 'it went on'
    assert_contains "$(<said)" "is writing $MNT/log"
    exec 5>&-
    assert_exits 1 "is writing $MNT/log" python3 -c 'import ctypes, os, subprocess, sys
fd = os.open(sys.argv[1], os.O_RDWR)
ctypes.CDLL(None).mmap(None, 4096, 3, 1, fd, 0)
os.close(fd)
sys.exit(subprocess.call(sys.argv[2:]))' "$MNT/log" "$EBBFS" adopt "$MNT" --yes
    change() { rm "$MNT/gone" && chmod 600 "$MNT/secret"; }
    adopt_asking change
    note_daemon
    assert_keys log secret
    assert_equal "$(stat -c %a "$MNT/secret")" 600
}

@test "a refused eject leaves the mount's options, and whatever is mounted below the store" {
    mkdir "$MNT" && touch "$MNT/own"
    mount_fs nonempty,ro,noexec
    assert_exits 1 'once it is unmounted' "$EBBFS" eject "$MNT" 3>&-
    note_daemon
    assert_contains "$(findmnt -no OPTIONS "$MNT")" 'ro,nosuid,nodev,noexec'
    assert_exits 1 'is a store' "$EBBFS" eject "$STORE"
    inner=$STORE/inner
    MNT=$inner STORE=$WORK/other mount_fs
    echo kept >"$inner/f"
    assert_exits 1 'is mounted below the store' "$EBBFS" eject "$MNT"
    assert_equal "$(<"$inner/f")" kept
}
