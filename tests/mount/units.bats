#!/usr/bin/env bats
# Units that are filled in place are whole or absent, however tight the limits.

load helpers

mount_units() {
    mount_foreground "$1" && echo 'whole /u/*/' | "$EBBFS" rules "$MNT" - && mkdir "$MNT/u"
}

# package NAME FILES: an archive of that many files of 50K.
package() {
    mkdir -p "source/$1/lib"
    head -c $(($2 * 50))K /dev/zero | split -b 50K - "source/$1/lib/"
    tar -C source -cf "$1.tar" "$1"
}

unpack() {
    tar -C "$MNT/u" -xf "$1.tar" && touch "$MNT/u/$1/.done"
}

@test "a unit that outgrows a limit gets ENOSPC, takes no marker, and is dropped once quiet" {
    package large 30
    package small 5
    for limit in cost_limit=1M count_limit=20; do
        mount_units "cost_limit=1G,$limit"
        assert_fails 'No space left' unpack large
        assert_contains "$(<log)" 'its unit has outgrown'
        assert_fails 'No space left' touch "$MNT/u/large/.done"
        wait_until assert_gone u/large
        unpack small
        ctl_set clear all
        unmount_fs
    done
}

@test "such a unit does not survive a remount either" {
    package large 30
    mount_units cost_limit=1M
    assert_fails 'No space left' unpack large
    remount_fs
    wait_until assert_gone u/large
}

@test "a write that needs a finished unit's room waits for it to go quiet" {
    package a 15
    package b 15
    mount_units cost_limit=1M
    unpack a
    unpack b
    assert_gone u/a
    put_each 900K plain
    assert_keys plain
}

@test "neither other writes nor trims take a unit that is being filled" {
    mount_units cost_limit=1M
    mkdir "$MNT/u/a"
    for file in {1..12}; do
        put_each 50K "u/a/$file"
        put_each 300K "other$file"
        ctl_set trim.cost 0
    done
    assert_control count 12
    assert_equal "$("$EBBFS" trim "$MNT" --count 11)" 'removed 12 values, 600K; leaving 0 values, 0B'
}

@test "six unpackers, with room for four packages, never leave a partial one marked done" {
    mount_units cost_limit=2100K
    for name in {a..f}{1,2,3}; do package "$name" 10; done
    # A listing of a unit that is evicted meanwhile fails or ends early, and then the marker is gone.
    check() {
        local marker files
        for marker in "$MNT"/u/*/.done; do
            files=$(find "${marker%/*}/lib" -type f -size 50k 2>/dev/null | wc -l)
            [[ $files == 10 || ! -e $marker ]] || fail "$marker marks $files files" || return
        done
    }
    unpacker() {
        local name
        for name in "$1"{1,2,3}; do
            if unpack "$name" 2>/dev/null; then echo "$name" >>unpacked; fi
            check || return
        done
    }
    for name in {a..f}; do
        unpacker "$name" 3>&- &
        unpackers+=($!)
    done
    for pid in "${unpackers[@]}"; do wait "$pid"; done
    check
    assert_number "$(wc -l <unpacked)" -ge 8
    assert_number "$(ctl_get cost)" -le $((2100 * KIB))
}

@test "with two threads, waiting writes leave one for the unit that they wait for" {
    mount_units cost_limit=1M,max_threads=2
    mkdir "$MNT/u/a"
    put_each 900K u/a/first
    for writer in 1 2 3; do put "plain$writer" 300K 2>/dev/null 3>&- & done
    for file in {1..20}; do put_each 10 "u/a/$file"; done
    assert_value u/a/first 900K
}
