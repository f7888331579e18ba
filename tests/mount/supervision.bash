# For the suites of supervised mounts. Loaded after helpers.
# shellcheck shell=bash

supervisor_pid() {
    daemon_status PPid
}

# mount_supervised [OPTIONS]: in the foreground, from a copy of the program that a test may replace.
mount_supervised() {
    INSTALLED=$WORK/installed
    [[ -e $INSTALLED ]] || cp "$EBBFS" "$INSTALLED"
    EBBFS=$INSTALLED mount_foreground "supervise${1:+,$1}" || return
    SUPERVISOR_PID=$(supervisor_pid)
    start_time "$SUPERVISOR_PID" >"$STATE/daemons/$SUPERVISOR_PID"
}

crash() {
    kill_daemon && note_daemon
}

restart() {
    "$EBBFS" restart "$MNT" "$@" && note_daemon
}
