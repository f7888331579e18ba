#!/usr/bin/env bats
# ebbfs du.

load helpers
load terminal

@test "du gives children by size, with their count and last use" {
    mount_fs
    mkdir -p "$MNT/big/sub" "$MNT/empty"
    put_each 2K big/a big/sub/b
    put_each 3K file
    use big/sub/b
    json=$("$EBBFS" du "$MNT" --json)
    assert_json "$json" '.key == "" and .size == 7168 and .count == 3'
    assert_json "$json" '.children | map([.name, .type, .size, .count]) ==
        [["big", "directory", 4096, 2], ["file", "value", 3072, 1], ["empty", "directory", 0, 0]]'
    # shellcheck disable=SC2016
    assert_json "$json" '.last_used as $all | .children |
        .[0].last_used == $all and .[1].last_used < $all and .[2].last_used == null'
    assert_equal "$(cd "$MNT/big" && "$EBBFS" du | awk '{ print $1, $2, $4 }' | paste -sd ,)" \
        'SIZE VALUES NAME,2K 1 a,2K 1 sub/,4K 2 total'
    assert_json "$("$EBBFS" du "$MNT/file" --json)" '.size == 3072 and .children == []'
    assert_exits 1 'is not there' "$EBBFS" du "$MNT/absent"
    assert_exits 1 'not an ebbfs mount' "$EBBFS" du
}

@test "du counts a value with two names once, and escapes names" {
    mount_fs
    put $'a\n\e[31m\xff' 1K
    ln "$MNT"/a* "$MNT/b"
    assert_json "$("$EBBFS" du "$MNT" --json)" '.size == 1024 and (.children | map(.size) | add) == 1024'
    assert_contains "$("$EBBFS" du "$MNT")" 'a\x0a\x1b[31m\xff'
}

@test "du gives a pipe every child, and a narrow terminal what fits" {
    mount_fs
    put_many k 2000 1
    put "start-$(printf '長%.0s' {1..40})-end" 8K
    assert_equal "$("$EBBFS" du "$MNT" | wc -l)" 2003
    in_terminal 45 "'$EBBFS' du '$MNT'"
    wait_until screen_shows 'ended 0'
    screen_shows '8K █.*start-.*….*-end'
    screen_shows '1982 more'
    screen_shows SIZE
    assert_screen_fits
}
