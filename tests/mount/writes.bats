#!/usr/bin/env bats
# A write that was acknowledged is not lost, and one that was cut short leaves no trace.

load helpers

# hold_open PYTHON: run it in $MNT, and leave its descriptors open until the test ends.
hold_open() {
    rm -f "$WORK/held"
    (cd "$MNT" && exec python3 -c "import os, signal
$1
os.chdir('/')
open('$WORK/held', 'w').close()
signal.pause()") 3>&- &
    wait_until test -e "$WORK/held"
}

crash_and_remount() {
    kill_daemon && mount_fs
}

terminate_and_remount() {
    kill -TERM "$(daemon_pid)" && wait_until has_exited "$(daemon_pid)" && mount_fs
}

# describe KEY: its bytes, mode, etag and mtime.
describe() {
    echo "$(<"$MNT/$1") $(stat -c '%a %Y' "$MNT/$1")" \
        "$(getfattr --absolute-names --only-values -n user.etag "$MNT/$1")"
}

put_secret() {
    printf old >"$MNT/$1" && chmod 600 "$MNT/$1" && setfattr -n user.etag -v 1 "$MNT/$1" &&
        touch -d @1000 "$MNT/$1"
}

RELABEL="os.fchmod(fd, 0o644); os.setxattr(fd, 'user.etag', b'2'); os.utime(fd, (2000, 2000))"

@test "a write with O_SYNC or O_DSYNC survives kill -9, in every access mode" {
    mount_fs
    hold_open "
for name, flags in dict(a=os.O_WRONLY | os.O_SYNC, b=os.O_WRONLY | os.O_APPEND | os.O_DSYNC,
                        c=os.O_RDWR | os.O_SYNC).items():
    os.write(os.open(name, flags | os.O_CREAT), b'kept')"
    crash_and_remount
    assert_equal "$(cat "$MNT"/{a,b,c})" keptkeptkept
}

@test "so does any write on a mount with the option sync" {
    mount_fs sync
    exec 5>"$MNT/a"
    printf kept >&5
    crash_and_remount
    assert_equal "$(<"$MNT/a")" kept
}

@test "a write is not undone by a mapping of other bytes of its page" {
    mount_fs
    python3 - "$MNT/a" <<'PYTHON'
import mmap, os, sys
writer = os.open(sys.argv[1], os.O_WRONLY | os.O_CREAT)
os.write(writer, bytes(4096))
other = os.open(sys.argv[1], os.O_RDWR)
page = mmap.mmap(other, 4096)
child = os.fork()
while child == 0 and page[1] == 0:
    page[0] = (page[0] + 1) % 256
if child == 0:
    os._exit(0)
for number in range(10000):
    os.pwrite(writer, b'%08d' % number, 2048)
    if os.pread(other, 8, 2048) != b'%08d' % number:
        break
page[1] = 1
os.wait()
assert os.pread(other, 8, 2048) == b'00009999', number
PYTHON
}

@test "a write obeys the limit on a file's size" {
    mount_fs
    write_past_limit() (trap '' XFSZ && ulimit -f 4 && head -c 8192 /dev/zero >"$MNT/a")
    assert_fails 'File too large' write_past_limit
    assert_equal "$(stat -c %s "$MNT/a")" 4096
}

@test "an overwrite that is cut short leaves the old bytes with their own mode, times and xattrs" {
    mount_fs
    for stop in crash_and_remount terminate_and_remount; do
        put_secret after
        put_secret before
        hold_open "
fd = os.open('after', os.O_WRONLY | os.O_TRUNC); os.write(fd, b'new'); $RELABEL
fd = os.open('before', os.O_WRONLY); $RELABEL; os.ftruncate(fd, 0); os.write(fd, b'new')"
        ctl_set sync 1
        assert_equal "$(describe after)" 'new 644 2000 2'
        "$stop"
        assert_equal "$(describe after)" 'old 600 1000 1' "$stop"
        assert_equal "$(describe before)" 'old 600 1000 1' "$stop"
    done
}

@test "nor does the new value's ttl lengthen the old one's life" {
    mount_fs
    put a 10
    ctl_set ttl 1h a
    hold_open "
fd = os.open('a', os.O_WRONLY | os.O_TRUNC); os.setxattr(fd, 'user.ebbfs.ttl', b'9h')"
    ctl_set sync 1
    crash_and_remount
    assert_json "$(ctl_get ttl a)" '. <= 3600'
}

@test "a writer's fsync or close saves its attributes, with or without a write" {
    mount_fs
    for key in written synced closed; do put_secret "$key"; done
    hold_open "
fd = os.open('written', os.O_WRONLY); os.write(fd, b'new'); $RELABEL; os.fsync(fd)
fd = os.open('synced', os.O_WRONLY); $RELABEL; os.fsync(fd)
fd = os.open('closed', os.O_WRONLY); $RELABEL; os.close(fd)"
    ctl_set sync 1
    crash_and_remount
    assert_equal "$(describe written)" 'new 644 2000 2'
    assert_equal "$(describe synced)" 'old 644 2000 2'
    assert_equal "$(describe closed)" 'old 644 2000 2'
}

@test "a reader's fsync does not publish what a writer has half written" {
    mount_fs
    put old 100K
    hold_open "
for name in 'old', 'new':
    os.write(os.open(name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), b'half')
    os.fsync(os.open(name, os.O_RDONLY))"
    crash_and_remount
    assert_keys old
    assert_value old 100K
}
