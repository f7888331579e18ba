#!/usr/bin/env bats
# Random operations: against a plain directory, and against each other.
# Builds: release asan tsan

load helpers

@test "random operations give the same results, errnos and trees as a plain directory" {
    mkdir plain
    mount_fs memory_cost_limit=256K
    for seed in 1 2 3 4; do
        paths=$("$TOOLS/twins" "$seed" 2500 "$WORK/plain" "$MNT")
        remount_fs
    done
    assert_number "$paths" -gt 10
    "$TOOLS/twins" 5 0 "$WORK/plain" "$MNT"
}

@test "eight processes churn under tight limits while trims and clears run" {
    mount_fs count_limit=20,cost_limit=2M,memory_cost_limit=400K,commit_interval=10ms
    "$TOOLS/churn" "$MNT" 1200
    assert_json "$(ctl_get stats)" '.count <= 20 and .evictions_by_cause.trim > 0 and .disk_hits > 0'
    assert_stat evictions_by_cause.damage 0
    assert_control count "$(find "$MNT" -type f -printf '%i\n' | sort -u | wc -l)"
}
