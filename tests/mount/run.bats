#!/usr/bin/env bats
# ebbfs run.
# The quoted commands are for another shell.
# shellcheck disable=SC2016

load helpers

cached() {
    "$EBBFS" run "$MNT" "$@" </dev/null
}

runs() {
    wc -l <runs
}

@test "a command runs once for its arguments and directory, through no shell" {
    mount_fs memory_pressure=off
    command=(sh -c 'echo >>"$0"; printf "%s|" "$@"; echo noise >&2' "$WORK/runs")
    assert_equal "$(cached -- "${command[@]}" '*' 'a b' 2>errors)" '*|a b|'
    assert_equal "$(OTHER=1 cached -- "${command[@]}" '*' 'a b' 2>>errors)" '*|a b|'
    assert_equal "$(runs) $(<errors)" '1 noise'
    assert_json "$(ctl_get stats)" '.misses == 1 and .memory_hits == 1 and .count == 1'
    cached -- "${command[@]}" '*' a b
    (cd / && cached -- "${command[@]}" '*' 'a b')
    assert_equal "$(runs)" 3
}

@test "--key names the value, and --ttl limits both what is kept and what is accepted" {
    mount_fs
    cached --key api/answer -- echo one
    assert_equal "$(cached --key api/answer --ttl 1h -- echo two)" one
    touch -d '2 hours ago' "$MNT/api/answer"
    assert_equal "$(cached --key api/answer --ttl 1h -- echo three)" three
    assert_json "$(ctl_get ttl api/answer)" '. > 3500'
    assert_keys api/answer
    assert_exits 2 'ebbfs key' cached --key ../out -- true
    assert_exits 2 COMMAND cached echo
    assert_exits 1 'not a value' cached --key api -- true
}

@test "a command that fails or is killed caches nothing, and its status is passed on" {
    mount_fs
    assert_exits 7 '' cached -- sh -c 'echo part; exit 7'
    assert_exits 137 '' cached -- sh -c 'echo part; kill -9 $$'
    assert_exits 127 'cannot run' cached -- no-such-program
    assert_keys
}

@test "twelve at once run the command once, and all print its output" {
    mount_fs
    for caller in $(seq 12); do
        cached -- sh -c 'echo >>runs; until [ -e go ]; do sleep 0.02; done; seq 50000' >"out$caller" 3>&- &
        callers+=($!)
    done
    queued() { (($(grep -c -e "-> *FLOCK.*:$(stat -c %i "$MNT"/.running*) " /proc/locks) >= 11)); }
    wait_until queued
    touch go
    for caller in $(seq 12); do
        wait "${callers[caller - 1]}"
        cmp "out$caller" <(seq 50000)
    done
    assert_equal "$(runs)" 1
    assert_control count 1
}

@test "output streams; a killed run leaves nothing, and its waiter takes over" {
    mount_fs
    start() {
        "$EBBFS" run "$MNT" --key k -- sh -c 'echo a long partial output; exec sleep 100' >"$1" 3>&- &
        wait_until test -s "$1"
    }
    start first
    kill -KILL $!
    wait $! || true
    assert_keys

    start second
    leader=$!
    cached --key k -- echo whole >third 3>&- &
    wait_until grep -q -e "-> *FLOCK.*:$(stat -c %i "$MNT"/.running*) " /proc/locks
    kill -KILL "$leader"
    wait $!
    assert_equal "$(<third) $(<"$MNT/k")" 'whole whole'
    assert_keys k
}

@test "output that does not fit still arrives whole" {
    mount_fs cost_limit=100K
    put other 10
    cached -- seq 100000 >out 2>errors
    cmp out <(seq 100000)
    assert_contains "$(<errors)" 'does not fit'
    assert_keys other
}

@test "without --key, input is passed on and nothing is cached" {
    mount_fs
    echo two >input
    assert_equal "$(echo one | "$EBBFS" run "$MNT" -- cat 2>errors)" one
    assert_equal "$("$EBBFS" run "$MNT" -- cat <input 2>>errors)" two
    assert_equal "$(grep -c 'standard input' errors)" 2
    assert_keys
    assert_equal "$("$EBBFS" run "$MNT" --key k -- cat <input)" two
    assert_keys k
}

@test "a run that has overflowed holds no room while its command goes on" {
    mount_fs cost_limit=1M
    cached -- sh -c 'head -c 2M /dev/zero; touch over; until [ -e go ]; do sleep 0.02; done' &>/dev/null 3>&- &
    wait_until test -e over
    put other 900K
    touch go
    wait $!
}

@test "a failed run leaves the unit around its key alone, and is one miss" {
    mount_fs
    mkdir -p "$MNT/packages/a"
    ctl_set evict whole packages
    put packages/a/file 1
    assert_exits 1 '' cached --key packages/a/new/key -- false
    assert_keys packages/a/file
    assert_stat misses 1
}
