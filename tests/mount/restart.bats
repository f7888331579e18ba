#!/usr/bin/env bats
# ebbfs restart.

load helpers
load supervision

# upgrade_to FILE, as a package manager does it.
upgrade_to() {
    cp "$1" "$INSTALLED.new" && chmod +x "$INSTALLED.new" && mv "$INSTALLED.new" "$INSTALLED"
}

@test "it goes on with the installed program, loses nothing, and readers do not notice" {
    mount_supervised commit_interval=1h,count_limit=4
    put_each 1M large
    put_each 10 small older newer
    use older
    exec 5<"$MNT/large" 6<"$MNT/large" 7<"$MNT/small"
    order=$("$EBBFS" ls "$MNT")
    upgrade_to "$EBBFS"
    restart
    [[ /proc/$DAEMON_PID/exe -ef $INSTALLED ]]
    assert_stat restarts 1
    assert_equal "$("$EBBFS" ls "$MNT")" "$order"

    exec 6<&-
    ctl_set trim.count 0
    assert_keys large small
    rm "$MNT/small"
    dd if=/dev/fd/5 iflag=nocache count=0 status=none
    cmp - <(pattern large 1M) <&5
    cmp - <(pattern small 10) <&7
    exec 5<&-
    ctl_set trim.count 0
    assert_keys
}

@test "a listing goes on across it" {
    mount_supervised
    put_many key 3000 1
    assert_equal "$(/usr/bin/python3 -c 'import os, subprocess, sys
entries = os.scandir(sys.argv[2])
names = [next(entries).name]
subprocess.run([sys.argv[1], "restart", sys.argv[2]], check=True)
names += [entry.name for entry in entries]
print(len(names), len(set(names)))' "$EBBFS" "$MNT")" '3000 3000'
}

@test "it waits for a writer, or says who that is" {
    mount_supervised
    mkfifo pipe
    exec 5<>pipe
    cat pipe >"$MNT/key" 3>&- 5>&- &
    writer=$!
    echo first >&5
    wait_until test -s "$MNT/key"
    assert_exits 1 "cat (process $writer) is writing $MNT/key" restart --wait 0.2
    "$EBBFS" restart "$MNT" 3>&- 5>&- &
    restarter=$!
    echo second >&5
    exec 5>&-
    wait "$restarter"
    assert_equal "$(xargs <"$MNT/key")" 'first second'
    assert_stat restarts 1
}

@test "if the new program cannot start, it says why and the old one goes on" {
    mount_supervised
    put_each 10 key
    old=$DAEMON_PID
    exec 5<"$MNT/key"
    printf '#!/bin/sh\necho "ebbfs: the store has a format that I do not know" >&2; exit 1\n' >broken
    upgrade_to broken
    assert_exits 1 'goes on: the store has a format that I do not know' restart
    rm "$INSTALLED"
    assert_exits 1 "cannot run $INSTALLED" restart
    assert_stat pid "$old"
    assert_stat restarts 0
    cmp - <(pattern key 10) <&5
    crash
    assert_value key 10
}

@test "it needs a supervisor" {
    mount_fs
    assert_exits 1 '-o supervise' "$EBBFS" restart "$MNT"
    assert_exits 1 'not an ebbfs mount' "$EBBFS" restart "$WORK"
}

@test "between two builds, during a parallel ccache build that evicts, it fails no call" {
    mount_supervised cost_limit=150K
    # Under the sanitizers these are two builds. In the release build it is a second file of it.
    other=$ROOT/build/release/ebbfs
    [[ -x $other ]] || other=$EBBFS
    for number in {1..40}; do echo "int f$number(void) { return $number; }" >"$number.c"; done
    build() {
        printf '%s\0' ./*.c | CCACHE_DIR=$MNT/ccache CCACHE_LOGFILE=$WORK/ccache.log \
            xargs -0 -n 1 -P 3 ccache gcc -c
    }
    has_written() { (($(stat_field writes) > 10)); }
    (until [[ -e enough ]]; do build || exit; done) 3>&- &
    builder=$!
    for _ in 1 2 3; do
        for program in "$other" "$EBBFS"; do
            wait_until has_written
            upgrade_to "$program"
            restart
        done
    done
    touch enough
    wait "$builder"
    assert_stat restarts 6
    assert_equal "$(grep -ciE 'input/output|stale|transport|abort|internal_error' ccache.log)" 0
}
