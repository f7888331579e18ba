#!/usr/bin/env bats
# What the shared tier keeps, gives and leaves alone. On nginx, whose objects and log can be seen.
# Builds: asan tsan

load helpers
load sharing
load supervision

setup_file() {
    forget_the_environment
    start_server http
}

@test "a value arrives whole, with its mode, mtime, extended data, ttl and directories" {
    mount_fs "shared=$(tier http)"
    mkdir -p "$MNT/a/b"
    for size in 0 100 30000 1048576 2500000; do put "a/b/$size" "$size"; done
    head -c 2500000 /dev/urandom | tee random >"$MNT/a/random"
    push
    chmod 750 "$MNT/a/b"
    chmod 4751 "$MNT/a/b/100"
    touch -d @1234567890.123456789 "$MNT/a/b/100"
    setfattr -n user.etag -v abc "$MNT/a/b/100"
    ctl_set ttl 1h a/b/100
    ctl_set pin 1 a/b/100
    push
    assert_number "$(stat -c %s "$(object_of a/b/2500000)")" -lt 1000000

    fresh_mount "shared=$(tier http)"
    assert_equal "$(ls -A "$MNT")" ''
    for size in 0 100 30000 1048576 2500000; do assert_value "a/b/$size" "$size"; done
    cmp random "$MNT/a/random"
    assert_equal "$(stat -c '%a %.9Y' "$MNT/a/b/100") $(stat -c %a "$MNT/a/b")" '751 1234567890.123456789 750'
    assert_equal "$(getfattr --only-values -n user.etag "$MNT/a/b/100" 2>/dev/null)" abc
    assert_json "$(ctl_get ttl a/b/100)" '. > 3500 and . < 3600'
    assert_control pin 0 a/b/100
    assert_json "$(ctl_get stats)" '.shared_hits == 6 and .misses == 0 and .writes == 0 and
        .uploads_pending == 0 and .bytes_downloaded > 2500000 and .bytes_uploaded == 0'
    assert_contains "$("$EBBFS" stats "$MNT")" 'Shared tier'
    assert_contains "$("$EBBFS" stats "$MNT" --prometheus)" 'ebbfs_shared_hits_total'
    assert_json "$("$EBBFS" why "$MNT/a/random" --json)" '.shared == "yes"'
}

@test "a value that has expired, or is older than the ttl here, is a miss" {
    mount_fs "shared=$(tier http)"
    put_each 10 brief lasting old
    ctl_set ttl 2s brief
    push
    wait_until assert_control count 2
    fresh_mount "shared=$(tier http)"
    echo 'ttl 2s old' | "$EBBFS" rules "$MNT" -
    assert_gone brief
    assert_gone old
    assert_value lasting 10
}

@test "units, databases, kept files, links, and temporary and lock names stay local" {
    mount_fs "shared=$(tier http),shared_size_limit=100K"
    printf '%s\n' 'whole /u/*/' 'keep /kept' 'local /scratch/' 'share /u/open/' | "$EBBFS" rules "$MNT" -
    mkdir -p "$MNT"/{u/unit,u/open,scratch}
    silent=(u/unit/file kept scratch/file x.tmp tmp.Ab3dEf6hIj x.lock cache.db data-wal)
    put_each 10 "${silent[@]}" u/open/file plain
    put large 200K
    sqlite3 "$MNT/index" 'create table t(x)'
    ln -s plain "$MNT/link"
    push
    for key in "${silent[@]}" scratch; do assert_equal "$(requests_for "$key")" 0 "$key"; done
    for key in large index link; do assert_equal "$(requests_for "$key" PUT)" 0 "$key"; done
    for key in plain u/open/file; do assert_equal "$(requests_for "$key" PUT)" 1 "$key"; done
    assert_json "$("$EBBFS" why "$MNT/x.tmp" --json)" '.shared == "local" and .share_rule.text == "local *.tmp"'
}

@test "a value goes up under the name that it rests under, and the last upload wins" {
    mount_fs "shared=$(tier http)"
    echo first >"$MNT/key.tmp"
    mv "$MNT/key.tmp" "$MNT/key"
    wait_until assert_stat uploads 1
    echo second >"$MNT/key"
    mkdir "$MNT/tmp"
    put tmp/inner 10
    mv "$MNT/tmp" "$MNT/done"
    unmount_fs
    fresh_mount "shared=$(tier http)"
    assert_equal "$(<"$MNT/key")" second
    cmp "$MNT/done/inner" <(pattern tmp/inner 10)
}

@test "eviction, rm and clear change nothing there, and only what was removed does not come back" {
    mount_fs "shared=$(tier http)"
    mkdir "$MNT/d"
    put_each 10 evicted removed renamed d/inner
    push
    fresh_mount "shared=$(tier http)"
    use evicted d/inner
    rm "$MNT/removed"
    mv "$MNT/renamed" "$MNT/renamed.tmp"
    mv "$MNT/d" "$MNT/tmp"
    mkdir "$MNT/d"
    for key in removed renamed d/inner; do assert_gone "$key"; done
    ctl_set clear all
    assert_value evicted 10
    ctl_set trim.count 0
    assert_value evicted 10
    assert_equal "$(requests_for evicted PUT) $(grep -c ^DELETE "$BATS_FILE_TMPDIR/http/access.log")" '1 0'
    fresh_mount "shared=$(tier http)"
    assert_value removed 10
}

@test "a miss is remembered for a few seconds, and many askers make one request" {
    start_proxy "$HTTP_URL"
    MNT=$WORK/other STORE=$WORK/other-store mount_fs "shared=$(tier http)"
    mount_fs "shared=$PROXY_URL/test$BATS_TEST_NUMBER"
    misbehave delay 0.3
    pattern key 10 >other/key
    "$EBBFS" push other
    for _ in {1..12}; do
        assert_value key 10 3>&- &
        askers+=($!)
    done
    for pid in "${askers[@]}"; do wait "$pid"; done
    assert_equal "$(grep -c "$(object_name key)" proxy/requests)" 1

    assert_gone late
    assert_equal "$(grep -c "$(object_name late)" proxy/requests)" 1
    pattern late 10 >other/late
    wait_until assert_value late 10
}

@test "a lookup that waits for the network holds up no local hit, even with two threads" {
    start_proxy "$HTTP_URL"
    mount_fs "shared=$PROXY_URL/test$BATS_TEST_NUMBER"
    mkdir "$MNT/d"
    put_each 10 d/here
    remount_fs shared_timeout=1h,max_threads=2
    misbehave hang
    for number in {1..6}; do cat "$MNT/d/far$number" 2>/dev/null 3>&- & done
    all_wait() { (($(grep -cE "$(for number in {1..6}; do object_name "d/far$number"; done | paste -sd '|')" proxy/requests) == 6)); }
    wait_until all_wait
    assert_value d/here 10
    assert_control count 1
    # Ending the tier answers them.
    "$EBBFS" set "$MNT" shared=none
    assert_gone d/far1
}

@test "what is not yet uploaded survives a crash, and what is evicted first is dropped" {
    start_proxy "$HTTP_URL"
    misbehave down
    mount_fs "shared=$PROXY_URL/test$BATS_TEST_NUMBER,count_limit=2"
    put_each 10 a b c
    assert_json "$(ctl_get stats)" '.uploads_pending == 2 and .uploads_dropped == 1 and .shared_problem != null'
    assert_exits 1 'broke off' push
    ctl_set sync 1
    kill_daemon
    mount_fs
    misbehave well
    wait_until assert_stat uploads_pending 0
    assert_json "$(ctl_get stats)" '.shared_problem == null'
    fresh_mount "shared=$(tier http)"
    assert_value b 10
    assert_value c 10
}

@test "an old object that gets a hit is renewed, unless the mode is read" {
    mount_fs "shared=$(tier http)"
    mkdir "$MNT/d"
    put_each 10 d/old d/young
    unmount_fs
    touch -d '3 days ago' "$(object_of d/old)" "$(object_of d)"
    fresh_mount "shared=$(tier http),shared_mode=read"
    use d/old
    put d/new 10
    assert_contains "$(push)" 'nothing was pushed'
    fresh_mount "shared=$(tier http)"
    use d/old d/young
    push
    assert_equal "$(for key in d d/old d/young d/new; do requests_for "$key" PUT; done | xargs)" '2 2 1 0'
}

@test "an untrusted job reads the main tier, and writes only its own" {
    mount_fs "shared=$(tier http)"
    put_each 10 main
    push
    fresh_mount "shared=$(tier http)/branch,shared_fallback=$(tier http)"
    assert_contains "$(pull)" 'fetched 1 value'
    assert_value main 10
    put_each 10 own
    push
    assert_equal "$(requests_for own PUT) $(requests_for main PUT)" '0 1'
    fresh_mount "shared=$(tier http)/branch,shared_fallback=$(tier http)"
    assert_value own 10
}

@test "pull fetches what a job used, as far as it fits" {
    mount_fs
    put_each 10 unused earlier
    remount_fs "shared=$(tier http)"
    use earlier
    mkdir "$MNT/d"
    put_many d/key 100 1000
    assert_contains "$(push --name job)" "recorded 101 keys as 'job'"

    fresh_mount "shared=$(tier http)"
    assert_equal "$(pull --name other)" 'fetched 0 values, 0B'
    assert_equal "$(pull --name job)" 'fetched 101 values, 97.7K'
    use earlier d/key0007
    assert_contains "$(push --name smaller)" 'recorded 2 keys'

    fresh_mount "shared=$(tier http),cost_limit=20000"
    pull --name job
    assert_json "$(ctl_get stats)" '.count == 20 and .evictions == 0'
}

@test "a token, a password in ~/.netrc, and a certificate are used, and never shown" {
    export HOME=$WORK
    echo 'machine 127.0.0.1 login user password dummy-password' >.netrc
    tls=$(<"$BATS_FILE_TMPDIR/http/tls-url")
    SSL_CERT_FILE=$BATS_FILE_TMPDIR/http/certificate.pem fresh_mount "shared=$tls/password/a"
    put key 10
    push
    rm .netrc
    EBBFS_SHARED_TOKEN=dummy-token fresh_mount "shared=$HTTP_URL/token/a,log_level=debug"
    put key 10
    push
    ctl_set sync 1
    assert_fails '' grep -r dummy "$STORE" log <(ctl_get stats) "/proc/$DAEMON_PID/cmdline"

    fresh_mount "shared=$HTTP_URL/token/a"
    assert_exits 1 'refuses access (HTTP 401)' push
    fresh_mount "shared=$HTTP_URL/frozen/a"
    put key 10
    assert_exits 1 'set shared_mode=read' push
    unmount_fs
    assert_contains "$(mount_fs "shared=$tls/a" 2>&1)" 'certificate cannot be trusted'
    assert_exits 1 'certificate cannot be trusted' push
}

@test "a bad URL is refused, and a password in it is not repeated" {
    mount_fs
    for url in http://user:hunter2@127.0.0.1/ 'http://user:hunter2,x@127.0.0.1' 'https://127.0.0.1/?key=hunter2' \
        ftp://hunter2 s3:// hunter2; do
        said=$("$EBBFS" mount store2 mnt2 -o "shared=$url" 2>&1) && fail "$url was taken"
        said+=$("$EBBFS" set "$MNT" "shared=$url" 2>&1) && fail "$url was taken"
        assert_contains "$said" 'shared: '
        [[ $said != *hunter2* ]]
    done
    assert_exits 1 'has no shared tier' push
    assert_equal "$(find "/proc/$DAEMON_PID/fd" -lname 'socket:*' | wc -l) $(grep -c libcurl "/proc/$DAEMON_PID/maps")" '0 0'
    "$EBBFS" set "$MNT" "shared=HTTP${HTTP_URL#http}/x/"
    remount_fs
    assert_control shared "$HTTP_URL/x"
}

@test "the objects of each released format are read" {
    for fixture in "$ROOT"/tests/fixtures/objects-*/; do
        cp -r "$fixture/objects" "$BATS_FILE_TMPDIR/http/objects/test$BATS_TEST_NUMBER"
        fresh_mount "shared=$(tier http),shared_mode=read"
        pull
        diff "$fixture/content" <("$ROOT/tests/fixtures/describe-objects" "$MNT")
    done
}

@test "a supervised mount restarts, and is killed, amid fetches and uploads" {
    start_proxy "$HTTP_URL"
    mount_fs "shared=$(tier http)"
    put_many far 40 1000
    push
    misbehave delay 0.02
    unmount_fs
    STORE=$WORK/fresh mount_supervised "shared=$PROXY_URL/test$BATS_TEST_NUMBER,shared_timeout=30s"
    put_many near 10 1000
    restart
    (for key in far00{00..39}; do cmp "$MNT/$key" <(head -c 1000 /dev/zero) || cmp "$MNT/$key" <(head -c 1000 /dev/zero) || exit; done) 3>&- &
    reader=$!
    wait_until test -e "$MNT/far0005"
    kill_daemon
    wait "$reader"
    push
    assert_number "$(requests_for near0009 PUT)" -ge 1
}

@test "credentials stay local, also before their tool has left any other sign" {
    mount_fs "shared=$(tier http)"
    mkdir "$MNT/tool"
    put_each 10 tool/{token,credentials.toml,gradle.properties,settings.xml,.npmrc,.netrc,other}
    assert_contains "$(push)" "recorded 1 key"
}

@test "a renewal does not give others the ttl that is set here" {
    mount_fs "shared=$(tier http)"
    put_each 10 old
    unmount_fs
    touch -d '3 days ago' "$(object_of old)"
    fresh_mount "shared=$(tier http)"
    ctl_set ttl 1h .
    use old
    push
    assert_equal "$(requests_for old PUT)" 1
}

@test "a pull does not bring back a directory that was removed" {
    mount_fs "shared=$(tier http)"
    mkdir "$MNT/d"
    put_each 10 d/x d/y
    push
    fresh_mount "shared=$(tier http)"
    use d/x
    rm -r "$MNT/d"
    pull
    assert_equal "$(ls -A "$MNT")" ''
}
