#!/usr/bin/env bats
# ebbfs ls for part of a mount, and naming what a trim would remove.

load helpers

@test "ls of a directory or a value gives its part of the order, as whole keys" {
    mount_fs
    mkdir -p "$MNT/d/sub" "$MNT/dd"
    put_each 1 d/a x d/sub/b dd/c d/pinned
    ln "$MNT/x" "$MNT/d/link"
    use x d/a
    ctl_set pin 1 d/pinned
    assert_equal "$("$EBBFS" ls "$MNT/d" | xargs)" 'd/sub/b d/link d/a d/pinned'
    assert_equal "$(cd "$MNT/d" && "$EBBFS" ls sub/../../dd/)" dd/c
    assert_json "$("$EBBFS" ls "$MNT/d/a" --json)" 'map(.key) == ["d/a"]'
    assert_exits 1 'is not there' "$EBBFS" ls "$MNT/absent"
}

@test "ls follows links into the mount and inside it" {
    mount_fs
    mkdir "$MNT/d"
    put_each 1 d/a b
    ln -s "$MNT/d" outer
    ln -s d "$MNT/inner"
    ln -s loop "$MNT/loop"
    ln -s "$WORK" "$MNT/out"
    assert_equal "$("$EBBFS" ls outer) $("$EBBFS" ls "$MNT/inner")" 'd/a d/a'
    assert_exits 1 'levels of symbolic links' "$EBBFS" ls "$MNT/loop"
    assert_exits 1 'not an ebbfs mount' "$EBBFS" ls "$MNT/out"
}

@test "ls -l has sizes and times in a pipe" {
    mount_fs
    put_each 1536 a
    ctl_set ttl 2h a
    [[ $("$EBBFS" ls -l "$MNT" | xargs) =~ ^'SIZE UNUSED TTL TIER PIN KEY 1.5K '[0-9.]+m?s' 2h '[a-z]+' - a'$ ]]
    assert_exits 2 'not both' "$EBBFS" ls -l0 "$MNT"
}

@test "trim --dry-run --list names exactly what the trim then removes" {
    mount_fs
    mkdir -p "$MNT/units/u"
    ctl_set evict whole units
    put_each 1K a units/u/x units/u/y b c d
    ctl_set pin 1 a
    "$EBBFS" trim "$MNT" --count 5 --cost 3K --dry-run --list >keys 2>summary
    assert_equal "$(xargs <keys)" 'units/u/x units/u/y b'
    assert_equal "$(<summary)" 'would remove 3 values, 3K; leaving 3 values, 3K'
    assert_equal "$("$EBBFS" trim "$MNT" -nl 2>/dev/null)" ''
    assert_exits 2 'needs --dry-run' "$EBBFS" trim "$MNT" --count 0 --list
    "$EBBFS" trim "$MNT" --count 5 --cost 3K
    assert_keys a c d
}
