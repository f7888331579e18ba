#!/usr/bin/env bats
# Listings and links that the kernel keeps.

load helpers

# count_requests KIND COMMAND...
count_requests() {
    local before
    settle && before=$(grep -c "opcode: $1" log)
    "${@:2}" >/dev/null && echo $(($(grep -c "opcode: $1" log) - before))
}

@test "a second listing, and a second use of a link, cost no request of their own" {
    mount_foreground debug
    mkdir "$MNT/d"
    put_each 10 d/a d/b
    ln -s a "$MNT/d/link"
    assert_number "$(count_requests READDIR ls "$MNT/d")" -gt 0
    assert_equal "$(count_requests READDIR ls "$MNT/d")" 0
    cat "$MNT/d/link" >/dev/null
    assert_equal "$(count_requests READLINK cat "$MNT/d/link")" 0
}

@test "a listing that the kernel has kept never shows an evicted key" {
    mount_fs count_limit=3
    mkdir "$MNT/d"
    put_each 10 d/a d/b d/c
    ln -s c "$MNT/d/link"
    lists() { assert_equal "$(cd "$MNT/d" && echo *) $(cd "$MNT/d" && echo *)" "$* $*"; }
    lists a b c link
    put other 10
    lists b c link
    ctl_set ttl 0.1 d/b
    wait_until assert_control count 2
    lists c link
    readlink "$MNT/d/link"
    ctl_set clear all d
    lists '*'
    assert_fails '' readlink -v "$MNT/d/link"
}

@test "nor does one that is open and starts again, or that is read amid evictions" {
    mount_fs count_limit=600
    put_many key 600 1
    /usr/bin/python3 -c 'import os, sys, threading
mount = sys.argv[1]
os.mkdir(mount + "/elsewhere")
held = os.open(mount, os.O_RDONLY)
def list_forever():
    while True: os.listdir(mount)
for number in range(200):
    if number == 100: threading.Thread(target=list_forever, daemon=True).start()
    os.listdir(held)
    open(f"{mount}/elsewhere/{number}", "w").close()
    os.getxattr(mount, "user.ebbfs.count")
    for place in [mount] + [held] * (number < 100):
        names = os.listdir(place)
        assert f"key{number:04}" not in names and len(names) == 600 - number, (number, place)' "$MNT"
}

@test "a listing is not trusted before the kernel has dropped the old one" {
    mount_foreground debug
    mkdir "$MNT/d"
    put_each 10 d/a
    ls "$MNT/d"
    ctl_set trim.count 0
    # This open renews the listing. Until it reads, nothing shows that the kernel has heard.
    exec 5<"$MNT/d"
    ls "$MNT/d"
    assert_number "$(count_requests READDIR ls "$MNT/d")" -gt 0
}

@test "a directory that has moved lists its new parent" {
    mount_fs
    mkdir -p "$MNT/p/c" "$MNT/q"
    parent_in() { perl -e 'require "syscall.ph"; open my $d, "<", shift; my $b = "\0" x 4096;
        syscall SYS_getdents64(), fileno $d, $b, 4096; syscall SYS_getdents64(), fileno $d, my $e = "\0" x 4096, 4096;
        print unpack "x24 Q", $b' "$1"; }
    assert_equal "$(parent_in "$MNT/p/c")" "$(stat -c %i "$MNT/p")"
    mv "$MNT/p/c" "$MNT/q"
    assert_equal "$(parent_in "$MNT/q/c")" "$(stat -c %i "$MNT/q")"
}
