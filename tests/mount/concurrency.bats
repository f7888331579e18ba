#!/usr/bin/env bats
# Several processes at once.
# Builds: release asan tsan

load helpers

# together FUNCTION...: run each in its own process, with its position as the argument.
together() {
    local pid pids=()
    while (($#)); do
        "$1" "${#pids[@]}" 3>&- &
        pids+=($!)
        shift
    done
    for pid in "${pids[@]}"; do
        wait "$pid"
    done
}

@test "parallel writers of separate keys lose nothing" {
    mkdir source
    pattern small 200K | split -b 2K - source/small
    pattern large 3M | split -b 100K - source/large
    mount_fs
    copy() { cp -r source "$MNT/$1"; }
    together copy copy copy copy
    remount_fs
    compare() { diff -r source "$MNT/$1"; }
    together compare compare compare compare
    assert_control count $((4 * 131))
}

@test "parallel writers never fail and never pass the limits" {
    mount_fs count_limit=30,cost_limit=1M,trim_interval=10ms
    small() { put_many "$1-" 300 1000; }
    large() { put_many "$1-" 100 50000; }
    watch() {
        for _ in {1..30}; do
            assert_json "$(ctl_get stats)" '.count <= 30 and .cost <= 1048576'
        done
    }
    together small small large large watch
    assert_equal $(($(ctl_get count) + $(stat_field evictions))) 800
    assert_control count "$(find "$MNT" -type f | wc -l)"
    assert_control cost "$(cat "$MNT"/* | wc -c)"
}

@test "readers see a whole value while others rename over it and trim memory" {
    pattern a 1000 >small
    pattern b 100000 >large
    mount_fs
    cp small "$MNT/a"
    replace() {
        for source in {small,large}{,,,,,,,,,,,,,,}; do
            cp "$source" "$MNT/tmp$1"
            mv "$MNT/tmp$1" "$MNT/a"
        done
    }
    read_whole() {
        for _ in {1..40}; do
            cat "$MNT/a" >"seen$1"
            cmp -s "seen$1" small || cmp "seen$1" large
        done
    }
    trim_memory() {
        for _ in {1..40}; do
            ctl_set trim.memory.count 0
        done
    }
    together replace replace read_whole read_whole trim_memory
    assert_keys a
}

@test "writing goes on while trims and syncs run" {
    mount_fs
    write() {
        for n in {1..150}; do
            echo "$n" >"$MNT/$1-$((n % 5))"
        done
    }
    trim() {
        for _ in {1..15}; do
            ctl_set trim.count 0
            ctl_set sync 1
        done
    }
    together write write write trim
    count=$(ctl_get count)
    remount_fs
    assert_equal "$(find "$MNT" -type f | wc -l)" "$count"
}
