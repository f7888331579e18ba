#!/usr/bin/env bats
# ttl, pin and evict=whole on a mount. tests/unit has their finer points.

load helpers

# assert_expires KEY WRITTEN_MS: reads never fail before 1 s is over, and never succeed after.
assert_expires() {
    local started
    settle
    while started=$(now_ms) && cat "$MNT/$1" &>/dev/null; do
        assert_number "$started" -le $(($2 + 1000)) || return
    done
    assert_number "$(now_ms)" -ge $((BEFORE + 1000)) && assert_gone "$1"
}

@test "a value with a 1 s ttl is gone after 1 s: when read, remounted, or renamed in" {
    mount_fs trim_interval=1h
    mkdir "$MNT/d"
    ctl_set ttl 1s d
    assert_control ttl 1 d

    BEFORE=$(now_ms)
    put d/read 10
    settle
    assert_expires d/read "$(now_ms)"

    put moved 10
    assert_control ttl none moved
    BEFORE=$(now_ms)
    mv "$MNT/moved" "$MNT/d/"
    assert_expires d/moved "$(now_ms)"

    BEFORE=$(now_ms)
    put remounted 10
    ctl_set ttl 1s remounted
    written=$(now_ms)
    remount_fs
    assert_expires remounted "$written"
}

@test "the controls read back, refuse bad values, and can be removed" {
    mount_fs
    mkdir "$MNT/d"
    put a 1
    ctl_set ttl 1h a
    ctl_set pin 1 a
    ctl_set evict WHOLE d
    remount_fs
    assert_json "$(ctl_get ttl a)" '. > 3500 and . <= 3600'
    assert_json "$(ctl_get info a)" '.pin and (.expiry - .written | round) == 3600'
    assert_control evict whole d
    assert_fails 'Invalid' ctl_set ttl 0 a
    assert_fails 'Invalid' ctl_set pin 2 a
    assert_fails 'Invalid' ctl_set evict whole a
    assert_contains "$(ctl_get error)" 'belongs on a directory'
    setfattr -x user.ebbfs.pin "$MNT/a"
    ctl_set ttl none a
    assert_json "$(ctl_get info a)" '.pin == false and .expiry == null'
}

@test "pins survive every limit and trim; when they fill one, a write gets ENOSPC and a log line" {
    mount_foreground count_limit=3,cost_limit=1000
    mkdir "$MNT/d"
    ctl_set pin 1 d
    put_each 400 d/a d/b
    assert_fails 'No space left' put c 201
    assert_contains "$(<log)" 'pinned values leave too little of cost_limit'
    settle
    put d/c 200
    settle
    assert_fails 'No space left' touch "$MNT/e"
    assert_contains "$(<log)" 'pinned values fill count_limit'
    put d/a 400

    for trim in count cost age larger_than; do ctl_set "trim.$trim" 0; done
    ctl_set trim.free_space 100%
    remount_fs count_limit=1,cost_limit=1,age_limit=1ms
    assert_keys d/a d/b d/c
    ctl_set clear all
    assert_keys
}

@test "under churn a unit that was renamed in is whole or absent" {
    mount_fs count_limit=30
    mkdir "$MNT/packages"
    ctl_set evict whole packages
    found=$("$TOOLS/units" "$MNT" churn 200)
    assert_number "$found" -gt 0
    assert_number "$(stat_field evictions)" -gt 1000
}

@test "and across kill -9" {
    mount_fs count_limit=200,commit_interval=2ms
    mkdir "$MNT/packages"
    ctl_set evict whole packages
    ctl_set sync 1
    found=0
    for round in $(seq "${EBBFS_TEST_KILLS:-6}"); do
        "$TOOLS/units" "$MNT" churn $((20 + round % 7 * 9)) "$(daemon_pid)"
        mount_fs
        whole=$("$TOOLS/units" "$MNT" verify)
        found=$((found + whole))
    done
    assert_number "$found" -gt 20
}

@test "a unit goes whole when one of its files is damaged" {
    mount_fs
    mkdir -p "$MNT/packages/a"
    ctl_set evict whole packages
    put packages/a/small 10
    put packages/a/large 100K
    remount_fs
    rm "$STORE"/files/*
    assert_fails 'No such file' cat "$MNT/packages/a/large"
    assert_gone packages/a
}

@test "writing a new key is no miss, and each failed read is one" {
    mount_fs
    echo x >outside
    # A tool that is descheduled between its look and its create does count, so this may need a retry.
    creating_is_no_miss() {
        local d=$MNT/$RANDOM$RANDOM
        before=$(stat_field misses)
        mkdir -p "$d/e" && echo x >"$d/a" && cp outside "$d/b" && mv "$d/b" "$d/c" &&
            ln "$d/c" "$d/d" && touch "$d/e/f" && assert_stat misses "$before"
    }
    wait_until creating_is_no_miss
    cat "$MNT/h" "$MNT/h" 2>/dev/null || echo x >"$MNT/h"
    assert_stat misses $((before + 2))
    assert_stat memory_hits 0
}
