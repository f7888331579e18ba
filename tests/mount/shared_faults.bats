#!/usr/bin/env bats
# A server that misbehaves, and mounts that die.

load helpers
load sharing

setup_file() {
    forget_the_environment
    start_server http
}

# A build whose result shows any wrong object.
build() {
    local number
    rm -f ./*.o
    for number in {1..6}; do CCACHE_DIR=$MNT/ccache ccache gcc -c "$number.c" || return; done
    gcc main.c ./*.o && assert_equal "$(./a.out)" 123456
}

# Leaves the tier with all of a build, behind the proxy.
prepare() {
    for number in {1..6}; do echo "int putchar(int); void f$number(void) { putchar('$number'); }" >"$number.c"; done
    echo 'void f1(), f2(), f3(), f4(), f5(), f6(); int main() { f1(), f2(), f3(), f4(), f5(), f6(); }' >main.c
    touch -d '1 minute ago' ./*.c
    mount_fs "shared=$(tier http)" && build && push && start_proxy "$HTTP_URL"
}

# survives FAULT...: it starts once the mount is ready.
survives() {
    misbehave well
    fresh_mount "shared=$PROXY_URL/test$BATS_TEST_NUMBER,shared_mode=read,shared_timeout=${TIMEOUT:-20s}"
    misbehave "$@"
    : >proxy/requests
    build
    assert_number "$(stat_field shared_errors)" -gt 0
}

@test "builds are right while objects come cut, damaged or swapped" {
    prepare
    for fault in cut damage swap; do
        survives "$fault"
    done
    assert_contains "$(<log)" "damaged, or another key's"
}

@test "builds are right while the server is down, throttles or redirects, and soon stop asking" {
    prepare
    for fault in down 'throttle 1000' redirect; do
        survives "$fault"
        assert_number "$(stat_field shared_errors)" -le 3
    done
    assert_fails '' grep elsewhere proxy/requests
}

@test "a server that hangs or drips costs a build two time-outs, and is used again once it is well" {
    prepare
    for fault in drip hang; do
        TIMEOUT=0.5 survives "$fault"
        assert_number "$(stat_field shared_errors)" -le 2
    done
    misbehave well
    ctl_set clear all
    is_well() { assert_json "$(ctl_get stats)" '.shared_problem == null'; }
    wait_until is_well
    ctl_set shared_timeout 20s
    build
    assert_number "$(stat_field shared_hits)" -gt 0
}

@test "a mount starts, works and unmounts with no server, and with one that hangs" {
    start_proxy "$HTTP_URL"
    misbehave hang
    for url in http://127.0.0.1:1 "$PROXY_URL"; do
        fresh_mount "shared=$url,shared_timeout=0.3"
        put_each 10 key
        assert_value key 10
        assert_exits 1 'the shared tier' pull
        assert_contains "$(unmount_fs 2>&1)" 'The next mount will try again'
    done
}

@test "each byte of an object is checked, and none may follow its end" {
    mount_fs "shared=$(tier http)"
    echo value >"$MNT/key"
    push
    cp "$(object_of key)" whole
    "$EBBFS" set "$MNT" shared_mode=read
    ctl_set clear all
    /usr/bin/python3 -c 'import os, sys
whole, mount, url = open("whole", "rb").read(), sys.argv[2], sys.argv[3].encode()
changed = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1:] for at in range(len(whole))]
for damaged in changed + [whole[:-1], whole[:70], whole + b"x", b"", whole]:
    open(sys.argv[1], "wb").write(damaged)
    for setting in b"none", url: os.setxattr(mount, "user.ebbfs.shared", setting)  # forgets the miss
    assert os.path.exists(mount + "/key") == (damaged == whole)' "$(object_of key)" "$MNT" "$(tier http)"
}

@test "eight mounts write and read the same keys while being killed, and read only whole values" {
    runner() {
        local key value
        # shellcheck disable=SC2034
        MNT=$WORK/mnt$1 STORE=$WORK/store$1 RANDOM=$1
        for _ in $(seq "${EBBFS_TEST_SHARED_ROUNDS:-3}"); do
            mount_fs "shared=$(tier http),count_limit=3,commit_interval=5ms,shared_timeout=30s" || return
            for _ in {1..8}; do
                key=k$((RANDOM % 6))
                if value=$(cat "$MNT/$key" 2>/dev/null); then
                    read -r stamp size <<<"$value"
                    [[ $stamp == "$key":* && $value == "$(value_for "$stamp" "$size")" ]] || fail "$key is torn" || return
                fi
                key=k$((RANDOM % 6))
                value_for "$key:$1:$RANDOM" $((RANDOM % 3 ? 1000 : 1500000)) >"$MNT/$key.tmp" &&
                    mv "$MNT/$key.tmp" "$MNT/$key" || return
                push &>/dev/null 3>&- &
            done
            stat_field shared_hits >>hits
            kill_daemon
            wait
        done
        unmount_fs
    }
    value_for() { echo "$1 $2" && pattern "$1" "$2"; }
    for number in {1..8}; do
        runner "$number" 3>&- &
        runners+=($!)
    done
    for pid in "${runners[@]}"; do wait "$pid"; done
    assert_number "$(($(paste -sd + hits)))" -gt 20
}

mount_behind_proxy() {
    start_proxy "$HTTP_URL"
    misbehave "${2:-well}"
    mount_foreground "shared=$PROXY_URL/test$BATS_TEST_NUMBER${1:+,$1}"
}

@test "an upload over a slow link gets through" {
    mount_behind_proxy '' sip
    head -c 1M /dev/urandom >"$MNT/large"
    push
    assert_stat shared_errors 0
}

@test "a value that is renamed during its upload is uploaded under its new name" {
    mount_behind_proxy shared_timeout=20s
    mkdir "$MNT/d"
    test ! -e "$MNT/d/b"
    put a 10
    misbehave delay 1
    wait_until grep -q "^PUT .*$(object_name a)" proxy/requests
    mv "$MNT/a" "$MNT/d/b"
    push
    assert_equal "$(requests_for d/b PUT)" 1
}

@test "a directory that fails to upload brings no fetched value with it" {
    mount_fs "shared=$(tier http)"
    mkdir "$MNT/d" && put d/fetched 10
    unmount_fs && rm -r "$STORE"
    mount_behind_proxy
    use d/fetched
    chmod 700 "$MNT/d"
    put d/new 10
    misbehave redirect
    assert_fails redirects push
    misbehave well
    wait_until push
    assert_equal "$(for key in d d/new d/fetched; do requests_for "$key" PUT; done | xargs)" '2 1 1'
}

@test "a program that waits for a fetch can be killed" {
    mount_behind_proxy shared_timeout=10m
    misbehave hang
    cat "$MNT/key" 3>&- &
    waiter=$!
    wait_until grep -q "$(object_name key)" proxy/requests
    kill "$waiter"
    wait_until has_exited "$waiter"
}

@test "a server that answers everything with a page is named, and no longer asked" {
    mount_behind_proxy
    misbehave junk
    for key in {1..20}; do test ! -e "$MNT/key$key"; done
    assert_number "$(wc -l <proxy/requests)" -lt 10
    assert_fails 'a name that cannot exist' push
}

@test "a proxy's password is never shown" {
    # The number is 127.0.0.1, spelled so that it is not taken for loopback and the proxy is tried.
    port=${HTTP_URL##*:}
    no_proxy='' NO_PROXY='' http_proxy="http://user:dummy#secret@127.0.0.1:$port" mount_foreground "shared=http://2130706433:$port/x"
    assert_fails 'proxy' push
    assert_fails '' grep dummy log <(ctl_get stats)
}
