#!/usr/bin/env bats
# What ebbfs set says and asks when a limit evicts.

load helpers
load terminal

mount_with_four() {
    mount_fs && put_each 1K a b c d
}

@test "set says what it evicted, but not on standard output" {
    mount_with_four
    assert_equal "$("$EBBFS" set "$MNT" count_limit=4 2>&1)" ''
    assert_equal "$("$EBBFS" set "$MNT" count_limit=1 2>said)" ''
    assert_equal "$(<said)" 'evicted 3 values, 3K; leaving 1 value, 1K'
}

@test "on a terminal set asks before evicting over half, and no changes nothing" {
    mount_with_four
    in_terminal 80 "'$EBBFS' set '$MNT' count_limit=3 cost_limit=1K; '$EBBFS' set '$MNT' cost_limit=1K"
    wait_until screen_shows 'This evicts 3 of 4 values, 3K of 4K'
    terminal send-keys n Enter
    wait_until screen_shows 'nothing was changed'
    assert_control count_limit none
    assert_keys a b c d
    terminal send-keys y Enter
    wait_until screen_shows 'ended 0'
    assert_keys d
}

@test "set does not ask for half, with --yes, or in a pipe" {
    mount_with_four
    put_each 1K e f g h i j k l m n
    set="'$EBBFS' set '$MNT'"
    in_terminal 80 "$set count_limit=7 && $set count_limit=3 --yes && $set count_limit=1 | cat"
    wait_until screen_shows 'ended 0'
    assert_keys n
}
