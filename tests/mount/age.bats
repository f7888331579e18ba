#!/usr/bin/env bats
# age_limit and trim.age.

load helpers

write_busy_and_idle() {
    BUSY_USED=$(now_ms)
    put_each 10 busy idle
}

# outlived_by_busy [COMMAND...]: use the key "busy", run the command, and see if only "idle" has gone.
outlived_by_busy() {
    local previous_use=$BUSY_USED
    BUSY_USED=$(now_ms)
    use busy && "$@" && test ! -e "$MNT/idle" && test -e "$MNT/busy" && return
    # If the machine stalled, "busy" has rightly aged too: start over.
    (($(now_ms) - previous_use < 900)) || write_busy_and_idle
    return 1
}

@test "a value past its age is gone between trims too, and can be written again" {
    mount_fs age_limit=500ms,trim_interval=1h
    start=$(now_ms)
    put a 10
    wait_until test ! -e "$MNT/a"
    assert_number $(($(now_ms) - start)) -ge 490
    assert_gone a

    ctl_set age_limit none
    echo again >"$MNT/a"
    assert_equal "$(<"$MNT/a")" again
}

@test "ls drops a value past its age without a trim or a look-up" {
    mount_fs age_limit=300ms,trim_interval=1h
    put a 10
    lists_nothing() { [[ -z $(ls "$MNT") ]]; }
    wait_until lists_nothing
    assert_gone a
}

@test "the background thread removes aged values that nobody asks for" {
    mount_fs trim_interval=50ms
    put a 30000
    ctl_set sync 1
    has_files() { [[ -n $(find "$STORE/files" "$STORE/trash" -type f) ]]; }
    has_files
    ctl_set age_limit 500ms
    wait_until assert_fails '' has_files
    assert_control count 0
    assert_stat evictions_by_cause.age 1
}

@test "use keeps a value young" {
    mount_fs age_limit=1500ms,trim_interval=50ms
    write_busy_and_idle
    wait_until outlived_by_busy
    assert_keys busy
}

@test "an open value does not age out" {
    mount_fs trim_interval=50ms
    put open 10
    exec 5<"$MNT/open"
    put idle 10
    ctl_set age_limit 300ms
    wait_until test ! -e "$MNT/idle"
    assert_keys open
}

@test "age counts from the last use, not from the mount" {
    mount_fs
    put a 10
    aged=$(($(now_ms) + 600))
    unmount_fs
    has_aged() { (($(now_ms) > aged)); }
    wait_until has_aged
    mount_fs age_limit=500ms,trim_interval=1h
    assert_gone a
}

@test "trim.age removes only what has been unused for that long" {
    mount_fs
    start=$(now_ms)
    write_busy_and_idle
    wait_until outlived_by_busy ctl_set trim.age 1s
    assert_number $(($(now_ms) - start)) -ge 990
    assert_keys busy
    assert_control age_limit none
}
