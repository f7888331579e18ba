#!/usr/bin/env bats
# What the mount reports: count, cost, stats, info and df.

load helpers

@test "count and cost follow writes, overwrites and removals" {
    mount_fs
    assert_control count 0
    assert_control cost 0
    put a 100
    put b 30000
    assert_control count 2
    assert_control cost 30100
    put b 5
    assert_control cost 105
    rm "$MNT/a"
    remount_fs
    assert_control count 1
    assert_control cost 5
}

@test "a control takes in the close just before it" {
    mount_fs
    for n in {1..40}; do
        echo x >"$MNT/$n"
        assert_control count "$n"
    done
}

@test "stats is one JSON object with every number" {
    mount_fs count_limit=2,memory_pressure=off
    put_each 100 a b c
    stats=$(ctl_get stats)
    assert_json "$stats" '[.count, .cost, .memory_count, .memory_cost] == [2, 200, 2, 200]'
    assert_json "$stats" '[.memory_hits, .disk_hits, .misses] | all(type == "number")'
    assert_json "$stats" '.evictions == 1 and .evictions_by_cause == {count: 1, cost: 0, age: 0,
        ttl: 0, free_space: 0, disk_full: 0, trim: 0, damage: 0}'
}

@test "stats gives the daemon's pid, and the store's path and size" {
    mount_fs
    put a 8M
    ctl_set sync 1
    test "/proc/$(stat_field pid)/exe" -ef "$EBBFS"
    assert_stat store.path "$STORE"
    assert_number "$(stat_field store.size)" -ge $((8 * MIB))
    assert_number "$(stat_field store.size)" -le $(($(store_size) + 4 * MIB))
}

@test "stats gives the settings" {
    mount_fs cost_limit=1M,free_space_limit=1%,memory_pressure=off
    assert_json "$(ctl_get stats)" '.settings == {count_limit: "none", cost_limit: 1048576,
        age_limit: "none", free_space_limit: "1%", memory_count_limit: "none",
        memory_cost_limit: 67108864, memory_age_limit: "none", memory_pressure: "off",
        trim_interval: 5, commit_interval: 0.1, inline_threshold: 20480}'
}

@test "stats escapes the store's path" {
    STORE=$WORK/$'a "quoted"\\\tstore'
    mount_fs
    assert_stat store.path "$STORE"
}

@test "info describes a value" {
    mount_fs memory_pressure=off
    put a 30000
    remount_fs
    before=$(ctl_get info a)
    assert_json "$before" '.size == 30000 and .tier == "file" and .written != null'
    use a
    assert_json "[$before, $(ctl_get info a)]" \
        '.[1].tier == "memory" and .[1].written == .[0].written and .[1].last_used >= .[0].written'
}

@test "df shows cost_limit as the size and the cost as used" {
    mount_fs cost_limit=8M
    put a 3M
    settle
    assert_equal "$(df_field size "$MNT")" $((8 * MIB))
    assert_equal "$(df_field used "$MNT")" $((3 * MIB))
    ctl_set cost_limit 16M
    assert_equal "$(df_field size "$MNT")" $((16 * MIB))
}

@test "df shows a full cache as available, but for what is open" {
    mount_fs cost_limit=8M
    put_each 4M a b
    settle
    assert_equal "$(df_field avail "$MNT")" $((8 * MIB))
    exec 5>"$MNT/c"
    pattern c 2M >&5
    assert_number "$(df_field avail "$MNT")" -le $((6 * MIB))
}

@test "df -i shows count_limit as the size and the count as used" {
    mount_fs count_limit=10
    mkdir "$MNT/d"
    put_each 1 a b d/c
    settle
    assert_equal "$(df_field itotal "$MNT")" 10
    assert_equal "$(df_field iused "$MNT")" 3
}
