#!/usr/bin/env bats
# Grace, long opens and leftovers.

load helpers

# wait_past MILLISECONDS: since now.
wait_past() {
    local end=$(($(now_ms) + $1))
    has_passed() { (($(now_ms) > end)); }
    wait_until has_passed
}

others() {
    find "$MNT" -mindepth 1 ! -type f -printf '%P\n' | sort | xargs
}

@test "what was looked at goes after the rest, though a look is no use" {
    mount_fs grace=2s,count_limit=3
    put_each 10 a b c
    used=$(ctl_get info a | jq .last_used)
    wait_past 4000
    test -e "$MNT/a"
    assert_equal "$("$EBBFS" ls "$MNT" | xargs)" 'b c a'
    put_each 10 d
    assert_equal "$("$EBBFS" ls "$MNT" | xargs)" 'c a d'
    assert_equal "$(ctl_get info a | jq .last_used)" "$used"
    ctl_set grace 0
    put_each 10 e
    assert_keys c d e
}

@test "a value that was open for over a second is used again at its close" {
    mount_fs
    put_each 10 long
    exec 5<"$MNT/long"
    put_each 10 other
    wait_past 1100
    exec 5<&-
    ctl_set trim.count 1
    assert_keys long
}

@test "past leftover_limit the oldest emptied directories go, and below it none" {
    mount_fs leftover_limit=2
    mkdir "$MNT"/{never_filled,a,b,c,own,open}
    ctl_set ttl 1h own
    put_each 10 open/1 own/1 a/1 b/1 c/1
    exec 5<"$MNT/open"
    ctl_set trim.count 2
    assert_stat leftovers 2
    assert_stat leftovers_removed 0
    ctl_set trim.count 0
    assert_equal "$(others)" 'c never_filled open own'
    assert_stat leftovers_removed 2
    exec 5<&-
    remount_fs leftover_limit=1
    assert_equal "$(others)" 'c never_filled own'
}

@test "so do empty kept files and links whose target has gone, but no other link" {
    mount_fs
    mkdir "$MNT/locks"
    put_each 10 gone stays
    ln -s gone "$MNT/relative"
    ln -s "$MNT/gone" "$MNT/absolute"
    ln -s ../stays "$MNT/locks/sound"
    ln -s /no/such/file "$MNT/outside"
    ln -s pid1234 "$MNT/locks/never_had_one"
    : >"$MNT/job.lock"
    ctl_set trim.cost 10
    ctl_set trim 1
    assert_stat leftovers 3
    ctl_set leftover_limit 0
    assert_equal "$(others)" 'locks locks/never_had_one locks/sound outside'
    assert_keys stays
}
