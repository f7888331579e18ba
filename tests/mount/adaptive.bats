#!/usr/bin/env bats
# policy=adaptive.

load helpers

# hits ARGUMENT...: of tests/tools/hits.
hits() {
    local counts
    counts=$("$TOOLS/hits" "$@") && echo "${counts% *}"
}

@test "in simulation it gets half of a loop, and never under 0.7 of LRU's hits, with or without pauses" {
    for pause in 0 3600; do
        assert_number "$(hits simulate adaptive "$pause" loop)" -ge 30000
        assert_number "$(hits simulate adaptive "$pause" loop-with-changes)" -ge 60000
        for work in favourites-and-scans one-set-after-another each-twice fashions long-tail; do
            lru=$(hits simulate lru "$pause" "$work")
            assert_number "$(hits simulate adaptive "$pause" "$work")" -ge $((lru * 7 / 10))
        done
    done
}

@test "so it does through the mount, and it can be switched while mounted" {
    shrink=${EBBFS_TEST_HITS_SHRINK:-20}
    mount_fs "count_limit=$((5000 / shrink))"
    assert_equal "$(hits mount "$MNT" "$shrink" loop)" 0
    "$EBBFS" set "$MNT" policy=adaptive
    assert_number "$(hits mount "$MNT" "$shrink" loop)" -ge $((30000 / shrink))
    ctl_set clear all
    assert_number "$(hits mount "$MNT" "$shrink" one-set-after-another)" -ge $((64000 * 7 / 10 / shrink))
    "$EBBFS" set "$MNT" policy=lru
    assert_number "$(hits mount "$MNT" "$shrink" loop)" -le $((5000 / shrink))
}

# pass PREFIX: asks for 120 keys, makes those that are missing, and prints the hits.
pass() {
    local key found=0
    for key in "$MNT/$1"{1..120}; do
        if { : <"$key"; } 2>/dev/null; then found=$((found + 1)); else echo value >"$key"; fi
    done
    echo "$found"
}

@test "it survives a remount, and learns a new set of keys though each mount uses them only once" {
    mount_fs count_limit=100,policy=adaptive
    pass old
    remount_fs
    assert_number "$(pass old)" -ge 70
    for _ in 1 2; do
        remount_fs
        pass new
    done
    remount_fs
    assert_number "$(pass new)" -ge 50
}

@test "a scan takes neither a unit that is used again, nor a pin, and ls and why show the order" {
    mount_fs cost_limit=1M,policy=adaptive
    mkdir -p "$MNT/packages" "$MNT/staging"
    ctl_set evict whole packages
    put_each 100K staging/a staging/b pinned
    mv "$MNT/staging" "$MNT/packages/unit"
    ctl_set pin 1 pinned
    put_many between 40 10
    use packages/unit/a
    put_many scan 300 10000
    test -e "$MNT/packages/unit/b"
    test -e "$MNT/pinned"
    assert_json "$("$EBBFS" why "$MNT/packages/unit/a" --json)" '.heat == "hot"'
    first=$("$EBBFS" ls "$MNT" | head -n 1)
    assert_json "$("$EBBFS" why "$MNT/$first" --json)" '.heat == "cold" and .ahead.count == 0'
    assert_number "$(ctl_get cost)" -le "$MIB"
}

@test "what was looked at within grace still goes after what was not, hot or cold" {
    mount_fs count_limit=100,policy=adaptive,grace=0.4
    pass old
    pass old
    is_idle() { assert_json "$("$EBBFS" why "$MNT/$("$EBBFS" ls "$MNT" | tail -n 1)" --json)" '.standing == "idle"'; }
    wait_until is_idle
    put_many new 30 10
    assert_equal "$(find "$MNT" -name 'new*' | wc -l)" 30
}

@test "without grace, what was just written is still not the first to go" {
    mount_fs cost_limit=1M,policy=adaptive,grace=0
    put_many hot 100 10000
    cat "$MNT"/hot* >/dev/null
    for round in 1 2 3; do
        put "output$round" 100K
        put "index$round" 10K
        settle
        assert_value "output$round" 100K
    done
}

@test "in a loop of large outputs among tiny indexes, most requests are hits" {
    # Every seventh output is twenty times as large as the others. The limit is 0.8 of them all.
    for round in 1 2 3 4 5 6 7 8 9 10; do
        for ((key = 0; key < 140; key++)); do
            printf '175 index%d\n%d output%d\n' "$key" $((key % 7 ? 100000 : 2000000)) "$key"
        done
    done >trace
    read -r hits requests < <("$TOOLS/hits" replay adaptive 41600000 trace)
    assert_number "$hits" -gt $((requests / 2))
}
