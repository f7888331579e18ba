#!/usr/bin/env bats
# What speed rests on, without timing anything: the number of requests, and a benchmark that runs.
# Builds: release
# Needs: root

load helpers

# requests COMMAND...: the FUSE requests that it causes, from the daemon's debug log. Kinds that
# came only a few times are those of its start and of `settle`, which also asks for an xattr twice.
requests() {
    local before
    settle && before=$(wc -l <log) && "$@" >/dev/null && settle || return
    tail -n "+$((before + 1))" log | grep -oP 'opcode: \K\w+' | sort | uniq -c |
        awk '$2 == "GETXATTR" { $1 -= 2 } $1 >= 5 { print $1, $2 }' | xargs
}

@test "a set takes five requests, and a get two" {
    mount_foreground debug
    files() { "$TOOLS/../bench/files" "$MNT" 0 "$1" "$2" 50 50 100 0; }
    # The first close teaches the kernel to send no FLUSH.
    files set 0
    assert_equal "$(requests files set 50)" '50 CREATE 50 GETXATTR 50 LOOKUP 50 RELEASE 50 WRITE'
    assert_equal "$(requests files get 50)" '50 OPEN 50 RELEASE'
    assert_equal "$(requests files get 50)" '50 OPEN 50 RELEASE'
}

@test "a large trim in random order of use is exact, and writes the manifest only a few times over" {
    "$TOOLS/../bench/stores" "$STORE" ebbfs 100000 100 >/dev/null
    mount_foreground
    "$EBBFS" ls "$MNT" | tail -n 50000 >expected
    settle
    written() { awk '$1 == "wchar:" { print $2 }' "/proc/$("$EBBFS" stats "$MNT" --json | jq .pid)/io"; }
    size=$(stat -c %s "$STORE/manifest.db") before=$(written)
    "$EBBFS" trim "$MNT" --count 50000
    settle
    echo "$(($(written) - before)) bytes written, for a manifest of $size"
    (($(written) - before < 8 * size))
    "$EBBFS" ls "$MNT" | cmp - expected
}

@test "the benchmark runs at a tiny size, and draws its chart" {
    python3 -B "$ROOT/tests/bench/main.py" --tiny --directory "$WORK" --chart chart.svg >report 3>&-
    for row in 'hot get, 100 B' 'warm ccache' 'two threads' '1024 KiB' 'seconds to mount'; do
        grep -q "^|.*$row.* | [0-9]" report
    done
    assert_equal "$(grep -c ', against ' chart.svg)" 14
}

@test "so do its parts for real jobs, hits and the shared tier" {
    python3 -B "$ROOT/tests/bench/main.py" --tiny --directory "$WORK" jobs hits shared >report 3>&-
    for row in 'grep -r' 'trace of Go' 'ccache build in 0.8' 'fetch 1 GiB'; do
        grep -q "^|.*$row.* | [0-9]" report
    done
}
