# For the suites of the shared tier. Loaded after helpers. A suite's setup_file starts the servers
# that it needs, and each test has its own prefix on them.
# shellcheck shell=bash disable=SC2034

SERVERS=$ROOT/tests/servers

# Nothing of the user's own may name a real server, or reach one.
forget_the_environment() {
    unset "${!AWS_@}" EBBFS_SHARED_TOKEN SSL_CERT_FILE CURL_CA_BUNDLE
    export HOME=$BATS_FILE_TMPDIR AWS_ENDPOINT_URL=http://127.0.0.1:1
}

has_started() {
    [[ -e $1/url ]] || has_exited "$2"
}

# start_server s3|http: sets S3_URL and the AWS variables, or HTTP_URL.
start_server() {
    local folder=$BATS_FILE_TMPDIR/$1
    /usr/bin/python3 -B "$SERVERS/servers.py" "$1" "$folder" 3>&- &
    echo $! >>"$BATS_FILE_TMPDIR/servers"
    until has_started "$folder" $!; do sleep 0.05; done
    export "${1^^}_URL=$(<"$folder/url")"
    if [[ $1 == s3 ]]; then
        export AWS_ENDPOINT_URL=$S3_URL AWS_ACCESS_KEY_ID=dummy-key AWS_SECRET_ACCESS_KEY=dummy-secret
    fi
    test -s "$folder/url"
}

teardown_file() {
    local pid
    while read -r pid; do
        kill "$pid" && wait_until has_exited "$pid"
    done <"$BATS_FILE_TMPDIR/servers"
}

# tier s3|http: the URL of this test's own tier.
tier() {
    if [[ $1 == s3 ]]; then echo "s3://bucket/test$BATS_TEST_NUMBER"; else echo "$HTTP_URL/test$BATS_TEST_NUMBER"; fi
}

# start_proxy UPSTREAM: sets PROXY_URL. The teardown ends it, as it does any child of a test.
start_proxy() {
    /usr/bin/python3 -B "$SERVERS/proxy.py" "$1" "$WORK/proxy" 3>&- &
    wait_until test -e "$WORK/proxy/url" && PROXY_URL=$(<"$WORK/proxy/url") && : >"$WORK/proxy/requests"
}

misbehave() {
    echo "$*" >"$WORK/proxy/mode.new" && mv "$WORK/proxy/mode.new" "$WORK/proxy/mode"
}

# fresh_mount [OPTIONS]: another machine, with an empty store at the same mount point.
fresh_mount() {
    ! is_mounted || unmount_fs || return
    wait_until has_exited "${DAEMON_PID:-0}"
    rm -rf "$STORE"
    mount_foreground "$1"
}

# object_name KEY
object_name() {
    printf %s "$1" | sha256sum | cut -d ' ' -f 1
}

# object_of KEY: its file in this test's tier on nginx.
object_of() {
    echo "$BATS_FILE_TMPDIR/http/objects/test$BATS_TEST_NUMBER/$(object_name "$1")"
}

# requests_for KEY [METHOD]: how many nginx has had.
requests_for() {
    grep -c "^${2:-[A-Z]*} /test$BATS_TEST_NUMBER/$(object_name "$1") " "$BATS_FILE_TMPDIR/http/access.log" || true
}

push() {
    "$EBBFS" push "$MNT" "$@"
}

pull() {
    "$EBBFS" pull "$MNT" "$@"
}
