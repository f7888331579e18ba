#!/usr/bin/env bats
# Where a value lives, and the memory tier's own limits.

load helpers

# mount_tiers [OPTIONS]: a busy machine's memory pressure would empty the tier at any moment.
mount_tiers() {
    mount_fs "memory_pressure=off${1:+,$1}"
}

# assert_tiers KEY=TIER...
assert_tiers() {
    local pair
    for pair; do
        assert_control tier "${pair#*=}" "${pair%=*}" || return
    done
}

@test "20,480 bytes live in SQLite and 20,481 in a file; a read promotes both" {
    mount_tiers
    put small 20480
    put large 20481
    remount_fs
    assert_tiers small=sqlite large=file
    assert_stat memory_count 0

    assert_value small 20480
    assert_value large 20481
    assert_tiers small=memory large=memory
    assert_stat disk_hits 2
    assert_stat memory_hits 0
    assert_stat memory_cost 40961
}

@test "further reads raise memory_hits only" {
    mount_tiers
    put small 20480
    put large 20481
    remount_fs
    use small large
    misses=$(stat_field misses)
    use small large small large small large
    assert_stat memory_hits 6
    assert_stat disk_hits 2
    assert_stat misses "$misses"
}

@test "reading an absent key is a miss" {
    mount_tiers
    misses=$(stat_field misses)
    assert_fails 'No such file' use absent
    assert_number "$(stat_field misses)" -gt "$misses"
    assert_stat memory_hits 0
    assert_stat disk_hits 0
}

@test "a write goes to both tiers" {
    mount_tiers
    put a 100
    assert_tiers a=memory
    remount_fs
    assert_value a 100
}

@test "overwriting a value in memory never serves the old bytes" {
    mount_tiers
    for size in 100 30000 50 30000 29000; do
        pattern "$RANDOM" "$size" | tee expected >"$MNT/a"
        cmp expected "$MNT/a"
        assert_stat memory_cost "$size"
        cmp expected "$MNT/a"
    done
}

@test "a value over an eighth of memory_cost_limit skips the memory tier" {
    mount_tiers memory_cost_limit=800K
    put fits 102400
    put streams 102401
    assert_value streams 102401
    assert_tiers fits=memory streams=file
    assert_stat memory_cost 102400
}

@test "memory_cost_limit=0 turns the memory tier off" {
    mount_tiers memory_cost_limit=0
    put a 100
    settle
    use a a
    assert_tiers a=sqlite
    assert_stat memory_count 0
    assert_stat memory_hits 0
    assert_stat disk_hits 2
}

@test "memory_count_limit drops the least recently used from memory, and loses nothing" {
    mount_tiers memory_count_limit=2
    put_each 100 a b
    settle
    use a
    put c 100
    assert_tiers a=memory b=sqlite c=memory
    assert_value b 100
    assert_tiers a=sqlite b=memory c=memory
    assert_stat evictions 0
}

@test "memory_cost_limit bounds the memory tier, and lowering it applies at once" {
    mount_tiers memory_cost_limit=80K
    put_many v 20 $((5 * KIB))
    assert_stat memory_cost $((80 * KIB))
    ctl_set memory_cost_limit 40K
    assert_stat memory_cost $((40 * KIB))
    assert_control count 20
}

@test "memory_age_limit moves an unused value out of memory only" {
    mount_tiers trim_interval=50ms
    put a 100
    assert_tiers a=memory
    ctl_set memory_age_limit 300ms
    wait_until assert_tiers a=sqlite
    assert_value a 100
}

@test "trim.memory.count, .cost and .age trim the memory tier only" {
    mount_tiers
    put_each 1K a b c d
    ctl_set trim.memory.count 3
    assert_tiers a=sqlite b=memory
    ctl_set trim.memory.cost 2K
    assert_tiers b=sqlite c=memory
    ctl_set trim.memory.age 1h
    assert_stat memory_count 2
    ctl_set trim.memory.age 0
    assert_stat memory_count 0
    assert_keys a b c d
    assert_control memory_cost_limit $((64 * MIB))
}

@test "SIGUSR1 empties the memory tier" {
    mount_tiers
    put a 100
    assert_stat memory_count 1
    kill -USR1 "$(daemon_pid)"
    wait_until assert_stat memory_count 0
    assert_value a 100
}

@test "inline_threshold=0 keeps values as files" {
    mount_tiers inline_threshold=0
    put a 1
    remount_fs
    assert_tiers a=file
    assert_value a 1
}

@test "inline_threshold=none keeps values of up to 16 MiB in SQLite" {
    mount_tiers inline_threshold=none
    put a 16M
    remount_fs
    assert_tiers a=sqlite
    assert_equal "$(find "$STORE/files" -type f)" ''
    assert_value a 16M
}

@test "values stay readable when inline_threshold changes" {
    mount_tiers inline_threshold=1K
    put before 2K
    ctl_set inline_threshold 4K
    put after 2K
    remount_fs inline_threshold=0
    assert_tiers after=sqlite
    assert_value before 2K
    assert_value after 2K
}
