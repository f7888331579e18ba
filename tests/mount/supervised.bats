#!/usr/bin/env bats
# A mount whose daemon dies.
# Needs: root
# shellcheck disable=SC2016

load helpers
load supervision

@test "a working directory, and a bind mount of a subdirectory in another namespace, go on working" {
    mount_supervised commit_interval=1h
    mkdir -p "$MNT/a/b" bound
    cd "$MNT/a/b"
    coproc unshare --mount sh -ec 'findmnt -rno TARGET | grep /bats-run- | grep -vxF "$1" | xargs -r umount -lc
        mount --bind "$1/a" "$2"; cd "$2/b"; echo ready
        while read -r command; do eval "$command"; done' - "$MNT" "$WORK/bound" 3>&-
    exec 6<&"${COPROC[0]}" 7>&"${COPROC[1]}"
    read -r said <&6
    for round in 1 2 3; do
        crash
        echo "here $round" >file
        echo 'echo "$(cat file) $(pwd -P) $(ls ..)"' >&7
        read -r said <&6
        assert_equal "$said" "here $round $WORK/bound/b b"
        assert_equal "$(pwd -P)" "$MNT/a/b"
    done
    assert_stat restarts 3
}

@test "a descriptor from before reads and writes on, unless its writes were lost" {
    mount_supervised
    put_each 1M read appended
    ctl_set sync 1
    exec 5<"$MNT/read" 6>>"$MNT/appended" 7>"$MNT/new"
    echo lost >&7
    crash
    cmp - <(pattern read 1M) <&5
    echo more >&6
    exec 6>&-
    cmp "$MNT/appended" <(pattern appended 1M && echo more)
    assert_fails '' sh -c 'dd if=/dev/zero count=1 >&7'
    assert_gone new
}

@test "close reports a lost write, and the old value stays" {
    mount_supervised
    put_each 100000 key
    ctl_set sync 1
    assert_fails 'Input/output error' /usr/bin/python3 -c 'import os, sys
fd = os.open(sys.argv[1], os.O_WRONLY | os.O_TRUNC)
os.write(fd, b"new")
os.kill(int(sys.argv[2]), 9)
try: os.statvfs(sys.argv[1])
except OSError: pass
os.close(fd)' "$MNT/key" "$DAEMON_PID"
    assert_value key 100000
}

@test "what a crash lost is absent for the kernel too, and nothing old comes back" {
    mount_supervised commit_interval=1h
    put_each 10 replaced deleted moved relabelled untouched pinned
    ctl_set pin 1 pinned
    ctl_set sync 1
    mv "$MNT/pinned" "$MNT/precious"
    put_each 20 replaced new
    rm "$MNT/deleted"
    mv "$MNT/moved" "$MNT/renamed"
    chmod 600 "$MNT/relabelled"
    use replaced new renamed
    before=$(stat -c %Y "$MNT/untouched")
    touch -d @1 "$MNT/untouched"
    crash
    assert_equal "$(stat -c %Y "$MNT/untouched")" "$before"
    for key in replaced new deleted moved renamed relabelled; do assert_gone "$key"; done
    assert_keys precious untouched
    unmount_fs
    "$EBBFS" check "$STORE"
}

@test "a tool cannot finish a unit of which a crash lost a part" {
    mount_supervised commit_interval=1h
    echo 'whole /u/*/' | "$EBBFS" rules "$MNT" -
    mkdir -p "$MNT/u/a"
    put_each 10 u/a/first
    ctl_set sync 1
    put_each 10 u/a/second
    crash
    assert_gone u/a
    mkdir "$MNT/u/a"
    assert_fails 'No space left' put u/a/third 10
}

@test "an old handle never reaches the node that took its place" {
    mount_supervised commit_interval=1h
    put_each 10 lost
    exec 5<"$MNT/lost"
    for round in 1 2; do
        crash
        put_many "new$round" 20 100
        ctl_set sync 1
        assert_fails 'Stale file handle' cat /dev/fd/5
    done
}

@test "settings changed since the mount outlast a crash" {
    mount_supervised count_limit=5
    "$EBBFS" set "$MNT" count_limit=7
    crash
    assert_control count_limit 7
}

@test "a daemon that keeps dying is given up on, and the mount goes" {
    mount_supervised
    put_each 10 key
    echo 'ebbfs store, format 99' >"$STORE/ebbfs-store"
    kill_daemon
    assert_fails '' cat "$MNT/other"
    wait_until has_exited "$SUPERVISOR_PID"
    assert_unmounted
    assert_contains "$(<log)" 'giving up on the daemon, and unmounting: the store'
}

@test "signals are passed on, and an unmount ends both processes" {
    for end in 'kill -TERM $SUPERVISOR_PID' 'kill -TERM $DAEMON_PID' unmount_fs 'umount $MNT'; do
        mount_supervised
        put_each 10 key
        kill -USR1 "$SUPERVISOR_PID"
        wait_until assert_stat memory_count 0
        eval "$end"
        wait "$SUPERVISOR_PID"
        has_exited "$DAEMON_PID"
        assert_unmounted
        test -e "$STORE/clean"
    done
}

@test "a daemon outlives its supervisor, and still unmounts" {
    mount_supervised
    kill -KILL "$SUPERVISOR_PID"
    wait_until has_exited "$SUPERVISOR_PID"
    put_each 10 key
    assert_exits 1 'supervisor' restart
    kill -TERM "$DAEMON_PID"
    wait_until has_exited "$DAEMON_PID"
    assert_unmounted
}

@test "a supervised mount that cannot start says why, and leaves no mount" {
    mkdir "$STORE"
    touch "$STORE/precious"
    assert_exits 1 'is not an ebbfs store' mount_fs supervise
    assert_unmounted
}

@test "a user who is not root can have it" {
    as_user_with_fuse sh -ec '"$EBBFS" mount mnt -o supervise; mkdir mnt/here; cd mnt/here
        kill -KILL "$("$EBBFS" stats .. --json | jq .pid)"
        echo value >key; "$EBBFS" restart ..; grep -q value key
        "$EBBFS" stats .. --json | jq -e ".restarts == 2"; cd; "$EBBFS" unmount mnt'
}

@test "the manual's example prints what it says" {
    manual_block docs/supervision.md '# Supervision' console >example
    env -u XDG_CACHE_HOME HOME="$WORK" PATH="$BUILD_DIR:$PATH" bash -ec "$(sed -n 's/^\$ //p' example)" >printed 3>&-
    diff <(grep -v '^\$ ' example) printed
}

@test "it works from fstab" {
    mkdir "$MNT"
    echo "$STORE $MNT fuse.ebbfs supervise,nofail 0 0" >fstab
    unshare --mount sh -ec 'mount -t tmpfs tmpfs /usr/local/bin; ln -s "$1" /usr/local/bin/ebbfs
        mount --fstab fstab "$PWD/mnt"
        trap "umount -l mnt" EXIT
        kill -KILL "$(ebbfs stats mnt --json | jq .pid)"
        ebbfs restart mnt
        ebbfs stats mnt --json | jq .restarts' - "$EBBFS" >printed 3>&-
    assert_equal "$(<printed)" 2
    mount_fs
}

@test "the command that mounts it keeps no pipe open" {
    mkdir "$MNT"
    "$EBBFS" mount "$STORE" "$MNT" -o supervise 2>&1 3>&- | timeout 20 cat
    note_daemon
}

# across_crashes PROGRAM: Python, in the mount, with crash() and commit().
across_crashes() {
    (cd "$MNT" && /usr/bin/python3 -c 'import json, os, signal
def commit():
    os.getxattr(".", "user.ebbfs.count")
    os.fsync(os.open(".", os.O_RDONLY))
def crash():
    pid = lambda: json.loads(os.getxattr(".", "user.ebbfs.stats"))["pid"]
    os.kill(old := pid(), signal.SIGKILL)
    while True:
        try:
            if pid() != old: return
        except ConnectionAbortedError: pass
'"$1") && note_daemon
}

@test "closing one descriptor from before does not publish what another has half written" {
    mount_supervised
    echo -n OLDOLDOLD >"$MNT/key"
    across_crashes 'commit()
writing, idle = os.open("key", os.O_WRONLY), os.open("key", os.O_WRONLY)
crash()
os.write(writing, b"NEWNE")
os.close(idle)
commit()
crash()
assert not os.path.exists("key") or open("key").read() == "OLDOLDOLD"'
}

@test "a chmod or a truncate is not undone because another has the file open for writing" {
    mount_supervised
    put_each 10 relabelled cut
    across_crashes 'commit()
held = [os.open(name, os.O_WRONLY) for name in ("relabelled", "cut")]
os.chmod("relabelled", 0o600)
os.truncate("cut", 2)
commit()
crash()'
    assert_gone relabelled
    assert_gone cut
}

@test "a directory that is open across a crash lists no evicted key" {
    mount_supervised
    mkdir "$MNT/d"
    put_each 10 key d/key
    across_crashes 'commit()
held = [os.open(name, os.O_RDONLY) for name in (".", "d")]
crash()
def has_key(fd):  # listdir() would fstat() it first, which makes the kernel ask again
    import ctypes
    os.lseek(fd, 0, os.SEEK_SET)
    pages = [ctypes.create_string_buffer(4096) for _ in range(2)]
    return any([ctypes.CDLL(None).getdents64(fd, page, 4096) and b"key" in page.raw for page in pages])
assert all(map(has_key, held))
os.setxattr(".", "user.ebbfs.trim.count", b"0")
assert not any(map(has_key, held))'
}

@test "a unit that a crash broke is gone for the kernel too, though its file has a link outside" {
    mount_supervised commit_interval=1h
    echo 'whole /u/*/' | "$EBBFS" rules "$MNT" -
    mkdir -p "$MNT/u/a"
    put_each 10 u/a/first
    ln "$MNT/u/a/first" "$MNT/outside"
    ctl_set sync 1
    exec 5<"$MNT/u/a/first"
    put_each 10 u/a/second
    crash
    assert_fails '' stat "$MNT/u/a/first"
    assert_equal "$(<"$MNT/outside")" "$(pattern u/a/first 10)"
}
