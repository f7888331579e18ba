# Set-up, time-out and teardown of every mount test. Loaded by helpers.bash.
# shellcheck shell=bash disable=SC2034

setup() {
    STATE=$(realpath "$BATS_TEST_TMPDIR")
    WORK=$STATE/work STORE=$STATE/work/store MNT=$STATE/work/mnt
    TEST_PID=$BASHPID
    mkdir "$WORK" "$STATE/daemons" "$STATE/reports"
    cd "$WORK" || return
    umask 022
    export XDG_CACHE_HOME=$WORK/xdg XDG_STATE_HOME=$STATE/xdg-state

    # A daemon has no standard error. gcc's UBSan ignores log_path when ASan is linked too, so it
    # aborts and ASan reports that.
    local log=log_path=$STATE/reports/report
    export ASAN_OPTIONS=$log:handle_abort=1
    export UBSAN_OPTIONS=$log:halt_on_error=1:abort_on_error=1:print_stacktrace=1
    export TSAN_OPTIONS=$log:second_deadlock_stack=1:atexit_sleep_ms=0

    mkfifo "$STATE/never"
    trap 'exit 1' USR2
    watchdog 3>&- 4>&- &
    WATCHDOG_PID=$!
    disown
}

# bats' own time-out is not enough: no signal frees a caller that waits for a stuck daemon.
watchdog() {
    local limit=${EBBFS_TEST_TIMEOUT:-120} children
    WATCHDOG_PID=$BASHPID
    set +e
    trap - DEBUG ERR
    read -rt "$limit" <>"$STATE/never"
    echo "timed out after $limit seconds" >"$STATE/reports/timeout"
    children=$(test_children)
    kill -USR2 "$TEST_PID"
    kill_daemons
    xargs -r kill -KILL <<<"$children" 2>/dev/null
    detach_mounts_below "$WORK"
}

# test_children [PID]: what the test has started and left running, but for daemons and watchdog.
test_children() {
    local pid
    for pid in $(pgrep -P "${1:-$TEST_PID}"); do
        if [[ $pid != "$WATCHDOG_PID" && $pid != "$BASHPID" && ! -e $STATE/daemons/$pid ]]; then
            echo "$pid"
            test_children "$pid"
        fi
    done
}

# start_time PID, in clock ticks. Fails if there is no such process.
start_time() {
    local line fields
    read -r line 2>/dev/null <"/proc/$1/stat" && read -ra fields <<<"${line##*) }" && echo "${fields[19]}"
}

# Not those whose pid has passed to another process, which parallel suites bring about in seconds.
noted_daemons() {
    local note
    for note in "$STATE"/daemons/*; do
        if [[ -e $note && $(start_time "${note##*/}") == "$(<"$note")" ]]; then
            echo "${note##*/}"
        fi
    done
}

kill_daemons() {
    local pid
    for pid in $(noted_daemons); do
        has_exited "$pid" || kill -KILL "$pid"
    done
}

# Whatever the test still holds would keep the mount busy.
release_mounts() {
    local held fd pid
    cd / || return
    [[ ! -S $WORK/tmux ]] || tmux -S "$WORK/tmux" kill-server 2>/dev/null
    for pid in $(test_children); do
        kill -KILL "$pid" 2>/dev/null && wait_until has_exited "$pid"
    done
    held=$(find "/proc/$TEST_PID/fd" -lname "$WORK/*" -printf '%f ' 2>/dev/null)
    for fd in $held; do
        exec {fd}>&-
    done
}

# A daemon that crashed, cannot unmount, or drew a sanitizer report fails the test.
teardown() {
    local result=0 pid report mounts
    trap '' USR2
    # bats traces every command, which would be most of the time spent here.
    trap - DEBUG
    release_mounts

    mapfile -t mounts < <(mounts_below "$WORK" fuse,fuse.ebbfs)
    for MNT in "${mounts[@]}"; do
        note_daemon && unmount_fs || result=1
    done
    ((result == 0)) || kill_daemons
    # Leaks are reported at exit, which may come after unmount has returned.
    for pid in $(noted_daemons); do
        wait_until has_exited "$pid" || result=1
    done
    kill_daemons
    detach_mounts_below "$WORK"
    kill -KILL "$WATCHDOG_PID" 2>/dev/null

    for report in "$STATE"/reports/*; do
        if [[ -e $report ]]; then
            cat "$report"
            result=1
        fi
    done
    rm -rf --one-file-system "$WORK"
    return "$result"
}
