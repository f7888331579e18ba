#!/usr/bin/env bats
# Units that must go while their tool is still at work, and what pins and limits mean for units.

load helpers

mount_rules() {
    mount_foreground "$1" && printf '%s\n' "${@:2}" | "$EBBFS" rules "$MNT" -
}

# As an unpacker does, it makes the directories on the way.
add() {
    mkdir -p "$MNT/${1%/*}" && put_each "${2:-10}" "$1"
}

@test "a tool whose own write waits until its unit is evicted cannot go on with the rest" {
    mount_rules cost_limit=1M 'whole /u/*/'
    add u/a/first 600K
    put_each 600K download
    assert_gone u/a
    assert_fails 'No space left' add u/a/second
    wait_until assert_gone u/a
    add u/a/first
}

@test "nor can one whose unit was dropped because it had lost a file before" {
    mount_rules grace=0 'whole /u/*/ if-has .begun'
    add u/a/first
    add u/a/second
    ctl_set trim.count 1
    : >"$MNT/u/a/.begun"
    assert_gone u/a
    assert_fails 'No space left' add u/a/third
    add u/b/first
    add u/b/second
    ctl_set trim.count 1
    : >"$MNT/u/b/.begun"
    add u/b/first
}

@test "nor can one whose first file has expired, but one that starts again can" {
    mount_rules '' 'whole /u/*/' 'ttl 0.2 first'
    add u/a/first
    add u/b/first
    wait_until assert_gone u/b
    assert_fails 'No space left' add u/a/second
    echo 'whole /u/*/' | "$EBBFS" rules "$MNT" -
    add u/b/first
    add u/b/second
}

@test "a tool that keeps trying again gets a fresh start in the end" {
    mount_rules cost_limit=1M 'whole /u/*/'
    add u/a/first
    assert_fails 'No space left' add u/a/large 2M
    wait_until add u/a/first
    assert_keys u/a/first
}

@test "an unknown folder keeps its other files when the last known unit in it goes" {
    mount_rules unknown_folders=whole,grace=0 'whole /tool/packages/*/'
    mkdir -p "$MNT/staging" "$MNT/tool/packages"
    put_each 10 staging/file
    mv "$MNT/staging" "$MNT/tool/packages/a"
    put_each 10 tool/other
    "$EBBFS" trim "$MNT" --count 1
    assert_keys tool/other
}

@test "renaming a directory that lost a file does not drop a pinned unit" {
    mount_rules grace=0 'whole /u/*/'
    add loose/first
    add loose/second
    ctl_set trim.count 1
    add u/a/precious
    ctl_set pin 1 u/a/precious
    mv "$MNT/loose" "$MNT/u/a/"
    assert_keys u/a/loose/second u/a/precious
}

@test "the companions of a pinned file count as pinned, until it goes" {
    mount_fs cost_limit=1M
    put_each 400K db db-wal
    ctl_set pin 1 db
    assert_fails 'No space left' put other 400K
    rm "$MNT/db"
    put_each 900K other
    assert_keys other
}

@test "new rules leave a ttl alone if it is the same" {
    mount_rules '' 'ttl 1h /fresh/'
    mkdir "$MNT/fresh"
    put_each 10 old
    mv "$MNT/old" "$MNT/fresh/"
    before=$(ctl_get info fresh/old | jq -e .expiry)
    printf 'ttl 1h /fresh/\nkeep /other\n' | "$EBBFS" rules "$MNT" -
    assert_equal "$(ctl_get info fresh/old | jq -e .expiry)" "$before"
}

@test "a unit that was emptied is a leftover too" {
    mount_rules leftover_limit=2 'whole /u/*/'
    for name in {1..6}; do
        add "u/$name/file"
        rm "$MNT/u/$name/file"
    done
    wait_until assert_gone u/4
    test -d "$MNT/u/6"
}
