#!/usr/bin/env bats
# Random operations: against a plain directory, and against each other. Each runs with two workers
# too, where a handler that waits for a queued request hangs at once.
# Builds: release asan tsan

load helpers

# The sanitizers make each operation several times slower.
SEEDS=(1 2)
[[ ${EBBFS_BUILD:-release} != release ]] || SEEDS+=(3 4)

# matches_plain [OPTION]
matches_plain() {
    mkdir plain
    mount_fs "memory_cost_limit=256K${1:+,$1}"
    for seed in "${SEEDS[@]}"; do
        paths=$("$TOOLS/twins" "$seed" 2500 "$WORK/plain" "$MNT")
        remount_fs "${1-}"
    done
    assert_number "$paths" -gt 10
    "$TOOLS/twins" 5 0 "$WORK/plain" "$MNT"
}

# one_file_matches_plain [OPTION]
one_file_matches_plain() {
    mkdir plain
    mount_fs "memory_cost_limit=256K${1:+,$1}"
    for seed in "${SEEDS[@]}"; do
        "$TOOLS/twins" "$seed" 1500 "$WORK/plain" "$MNT" one-file
        remount_fs "${1-}"
    done
    "$TOOLS/twins" 5 0 "$WORK/plain" "$MNT"
}

# survives_churn [OPTION]
survives_churn() {
    mount_fs "count_limit=20,cost_limit=2M,memory_cost_limit=400K,commit_interval=10ms${1:+,$1}"
    "$TOOLS/churn" "$MNT" 1200
    assert_json "$(ctl_get stats)" '.count <= 20 and .evictions_by_cause.trim > 0 and .disk_hits > 0'
    assert_stat evictions_by_cause.damage 0
    assert_control count "$(find "$MNT" -type f -printf '%i\n' | sort -u | wc -l)"
}

# tails_end LOGS LINES [OPTION]
tails_end() {
    mount_fs "${3-}"
    "$TOOLS/tails" "$MNT" "$1" "$2"
    assert_control count "$1"
    assert_control cost $(($1 * $2 * 16))
}

@test "random operations give the same results, errnos and trees as a plain directory" {
    matches_plain
}

@test "random operations match a plain directory, with two workers" {
    matches_plain max_threads=2
}

@test "descriptors of every mode and shared mappings, on one file at once, match a plain directory" {
    one_file_matches_plain
}

@test "descriptors and mappings on one file match a plain directory, with two workers" {
    one_file_matches_plain max_threads=2
}

@test "eight processes churn under tight limits while trims and clears run" {
    survives_churn
}

@test "eight processes churn, with two workers" {
    survives_churn max_threads=2
}

@test "more logs than there are workers, each with an appender and a reader of its tail, all end" {
    tails_end 600 100
}

@test "logs with an appender and a reader of the tail all end, with two workers" {
    tails_end 100 300 max_threads=2
}
