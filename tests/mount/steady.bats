#!/usr/bin/env bats
# Nothing grows under a load that never ends.
# Builds: release

load helpers

CALLS=${EBBFS_TEST_CALLS:-60000}

# assert_flat COMMAND...: it adds under 1 MiB to the daemon's memory, and nothing much to the log.
assert_flat() {
    local memory log
    memory=$(daemon_memory VmRSS) log=$(stat -c %s "$STORE/manifest.db-wal")
    "$@" || return
    assert_number "$(daemon_memory VmRSS)" -lt $((memory + MIB)) &&
        assert_number "$(stat -c %s "$STORE/manifest.db-wal")" -lt $((log + MIB))
}

@test "reads leave the log and the daemon's memory flat" {
    mount_fs memory_count_limit=100
    "$TOOLS/flood" "$MNT" write 1000 100
    ctl_set sync 1
    "$TOOLS/flood" "$MNT" read 1000 2000
    assert_flat "$TOOLS/flood" "$MNT" read 1000 "$CALLS"
    assert_stat disk_hits $((CALLS + 2000))
}

@test "distinct misses leave them flat too" {
    mount_fs
    "$TOOLS/flood" "$MNT" miss 0 2000
    assert_flat "$TOOLS/flood" "$MNT" miss 2000 "$CALLS"
    assert_stat misses $((CALLS + 2000))
}

# Each fsync has a thread to itself while it waits.
has_many_threads_after_a_burst() {
    python3 -c 'import os, sys, threading
together = threading.Barrier(200)
def save(key):
    with open(f"{sys.argv[1]}/{key}", "wb", 0) as file:
        file.write(b"x")
        together.wait()
        os.fsync(file.fileno())
for key in range(200):
    threading.Thread(target=save, args=[key]).start()' "$MNT"
    THREADS=$(daemon_status Threads)
    ((THREADS >= 32))
}

@test "a thread that has served only small requests takes little memory" {
    mount_fs
    before=$(daemon_memory VmRSS)
    wait_until has_many_threads_after_a_burst
    assert_number "$(daemon_memory VmRSS)" -lt $((before + 2 * MIB + THREADS * 100 * KIB))
}

@test "SIGUSR1 gives the memory tier's pages back" {
    mount_fs memory_pressure=off
    "$TOOLS/flood" "$MNT" write 3000 15000
    ctl_set sync 1
    before=$(daemon_memory VmRSS)
    kill -USR1 "$(daemon_pid)"
    shrunk() { (($(daemon_memory VmRSS) < before - 30 * MIB)); }
    wait_until shrunk
    assert_stat memory_count 0
    "$TOOLS/flood" "$MNT" read 3000 3000
}

@test "sharded keys under a small count_limit leave memory and the store flat" {
    # Batches are full-sized from the start, however slowly a busy machine writes the first keys.
    mount_fs count_limit=100,leftover_limit=500,commit_interval=1m
    "$TOOLS/shards" "$MNT" 0 10000
    ctl_set sync 1
    memory=$(daemon_memory VmRSS) size=$(store_size)
    "$TOOLS/shards" "$MNT" 10000 $((${EBBFS_TEST_SHARDED_KEYS:-30000} - 10000))
    ctl_set sync 1
    echo "memory: $memory, then $(daemon_memory VmRSS); store: $size, then $(store_size)"
    assert_number "$(daemon_memory VmRSS)" -lt $((memory + 2 * MIB))
    assert_number "$(store_size)" -lt $((size + MIB))
    assert_number "$(find "$MNT" -type d | wc -l)" -lt 3000
}
