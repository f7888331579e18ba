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

@test "with its cache dead or unmounted, the command runs, with a warning" {
    mount_fs
    mkdir "$MNT/sub"
    kill_daemon
    assert_equal "$(cached -- echo dead 2>errors)" dead
    assert_contains "$(<errors)" 'not cached: the daemon'
    unmount_fs
    assert_exits 7 'not cached' cached --key a/b -- sh -c 'exit 7'
    assert_equal "$("$EBBFS" run "$MNT/sub" -- echo below </dev/null)" below
    assert_equal "$(ls -A "$MNT")" ''
}

@test "when the command fails, those who waited run it side by side, and a success is cached" {
    mount_fs
    cached --key k -- sh -c 'touch began; until [ -e fail ]; do sleep 0.02; done; exit 1' 3>&- &
    wait_until test -e began
    for _ in 1 2 3; do
        cached --key k -- sh -c 'echo >>runs; until [ -e go ]; do sleep 0.02; done; echo good' 3>&- &
        callers+=($!)
    done
    all_wait() { (($(grep -c -e "-> *FLOCK.*:$(stat -c %i "$MNT"/.running*) " /proc/locks) >= 3)); }
    wait_until all_wait
    touch fail
    all_began() { [[ $(runs) == 3 ]]; }
    wait_until all_began
    touch go
    for caller in "${callers[@]}"; do
        wait "$caller"
    done
    assert_keys k
    assert_equal "$(<"$MNT/k")" good
}

@test "new output keeps the key's pin" {
    mount_fs
    cached --key k -- echo one
    ctl_set pin 1 k
    touch -d '2 hours ago' "$MNT/k"
    assert_equal "$(cached --key k --ttl 1h -- echo two)" two
    assert_control pin 1 k
}

@test "--refresh replaces the output, unless the command fails" {
    mount_fs
    cached --key k --refresh -- echo one
    assert_control pin 0 k
    ctl_set pin 1 k
    assert_equal "$(cached --key k --refresh -- echo two)" two
    assert_exits 1 '' cached --key k --refresh -- false
    assert_equal "$(cached --key k -- echo three)" two
    assert_control pin 1 k
    assert_keys k
}

@test "--env and --file add to the default key, and to a given one" {
    mount_fs
    for key in '' --key=k; do
        : >runs
        counted() { cached ${key:+"$key"} --env COLOUR --file input -- sh -c 'echo >>runs'; }
        echo one >input
        counted
        COLOUR='' counted
        COLOUR=red counted
        COLOUR=red OTHER=1 counted
        assert_equal "$(runs)" 3
        echo two >input
        counted
        assert_equal "$(runs)" 4
        echo one >input
        counted
        assert_equal "$(runs)" 4
    done
    assert_exits 1 'cannot read absent' cached --file absent -- true
    assert_exits 2 'name of a variable' cached --env A=b -- true
}

@test "--ttl none overrules the directory's ttl, and no --ttl does not" {
    mount_fs
    ctl_set ttl 1h
    cached --key lasting --ttl none -- true
    cached --key plain -- true
    assert_control ttl none lasting
    assert_json "$(ctl_get ttl plain)" '. > 3500'
}
