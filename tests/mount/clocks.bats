#!/usr/bin/env bats
# Ages and ttls count time that really passed, whatever is done to the wall clock.
# Builds: release

load helpers

# set_clocks STEP [SUSPENDED], in seconds from the true time.
set_clocks() {
    echo "$1 ${2:-0}" >clock.new && mv clock.new clock
}

mount_shimmed() {
    CLOCK_SHIM=$WORK/clock LD_PRELOAD=$BUILD_DIR/tests/libclock_shim.so mount_fs "$@"
}

# assert_near NUMBER EXPECTED: within a minute.
assert_near() {
    assert_json "$1" ". - $2 | fabs < 60"
}

@test "after the clock is set back, old and new values expire on time" {
    set_clocks 3600
    mount_shimmed
    put old 1
    set_clocks 0
    put new 1
    ctl_set ttl 1s new
    ctl_set ttl 1s old
    wait_until assert_keys
    ctl_set age_limit 200ms
    put aged 1
    wait_until assert_keys
}

@test "setting the clock forward expires nothing" {
    mount_shimmed age_limit=1h
    put a 1
    ctl_set ttl 30m a
    set_clocks 86400
    ctl_set trim.age 10m
    assert_keys a
    assert_near "$(ctl_get ttl a)" 1800
}

@test "time spent suspended counts" {
    mount_shimmed age_limit=1h
    put_each 1 aged expired
    ctl_set ttl 30m expired
    set_clocks 0 2000
    assert_keys aged
    set_clocks 0 4000
    assert_keys
}

@test "times are shown by the clock as it is now" {
    mount_shimmed
    put old 1
    ctl_set ttl 1h old
    set_clocks -86400
    put new 1
    now=$((EPOCHSECONDS - 86400))
    assert_near "$(stat -c %Y "$MNT/new")" "$now"
    assert_near "$(ctl_get info old | jq .last_used)" "$now"
    assert_near "$(ctl_get info old | jq .expiry)" $((now + 3600))
}

@test "order, ages and ttls survive a step in either direction and a remount" {
    for step in -86400 86400; do
        set_clocks 0
        mount_shimmed age_limit=2h
        put before 1
        ctl_set ttl 1h before
        set_clocks "$step"
        put after 1
        unmount_fs
        mount_shimmed
        assert_equal "$("$EBBFS" ls "$MNT" | xargs)" 'before after'
        assert_near "$(ctl_get ttl before)" 3600
        ctl_set clear all
        unmount_fs
        rm -r "$STORE"
    done
}

@test "a clock that was set back while unmounted lengthens no ttl" {
    mount_shimmed
    put a 1
    ctl_set ttl 1h a
    unmount_fs
    set_clocks -86400
    mount_shimmed
    assert_near "$(ctl_get ttl a)" 3600
}

@test "run does not accept output from the future as fresh" {
    mount_fs
    "$EBBFS" run "$MNT" --key k -- echo old
    touch -d '+1 hour' "$MNT/k"
    assert_equal "$("$EBBFS" run "$MNT" --key k --ttl 1m -- echo new)" new
}
