#!/usr/bin/env bats
# The shared tier on Ceph's gateway, and real tools on both transports.
# Builds: release
# shellcheck disable=SC2317

load helpers
load sharing

setup_file() {
    forget_the_environment
    start_server http
    start_server s3
}

# round_trip OPTIONS
round_trip() {
    fresh_mount "$1" && mkdir -p "$MNT/d" && put d/key 30000 && push && fresh_mount "$1" &&
        assert_value d/key 30000 && assert_stat shared_errors 0
}

# refused WHY [OPTIONS]: one message at the mount, which works all the same, and one from push.
refused() {
    local said
    said=$("$EBBFS" mount "$STORE" "$MNT" -o "${2:-shared=$(tier s3)}" 2>&1 3>&-) && note_daemon &&
        assert_contains "$said" "$1" && assert_equal "$(wc -l <<<"$said")" 1 && put key 10 &&
        assert_exits 1 "$1" push && unmount_fs
}

@test "requests are signed, with path and virtual-host addressing, and an odd prefix" {
    round_trip "shared=$(tier s3)/feature+x@1=2"
    printf '[default]\ns3 =\n  addressing_style = virtual\n' >config
    start_proxy "$S3_URL"
    AWS_CONFIG_FILE=$WORK/config AWS_ENDPOINT_URL=${PROXY_URL/127.0.0.1/localhost} round_trip "shared=$(tier s3)"
    grep -q "^PUT /test$BATS_TEST_NUMBER/" proxy/requests
}

@test "a wrong secret, an unknown key, a missing bucket and a skewed clock each give one message" {
    AWS_SECRET_ACCESS_KEY=wrong refused 'the secret is wrong'
    AWS_ACCESS_KEY_ID=wrong refused 'the access key is unknown'
    refused 'the bucket does not exist' shared=s3://absent/x
    faketime=$(find /usr/lib* -maxdepth 3 -name libfaketimeMT.so.1 -print -quit)
    LD_PRELOAD=$faketime FAKETIME=-2h FAKETIME_DONT_FAKE_MONOTONIC=1 NO_FAKE_STAT=1 refused 'clock is too far'
    AWS_ACCESS_KEY_ID='' AWS_PROFILE=absent refused "no profile 'absent'"
}

@test "credentials come from a profile, or from a process whose answers expire" {
    unset AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY
    export HOME=$WORK
    mkdir .aws
    printf '[other]\naws_access_key_id=no\n[ci]\r\naws_access_key_id = dummy-key\r\naws_secret_access_key=dummy-secret\r\n' >.aws/credentials
    AWS_PROFILE=ci round_trip "shared=$(tier s3)/profile"

    printf '[profile job]\ncredential_process = sh %s\n' "$WORK/issue" >.aws/config
    cat >issue <<END
echo >>"$WORK/issued"
echo '{"Version": 1, "AccessKeyId": "dummy-key", "SecretAccessKey": "dummy-secret",'
date -u -d '2 seconds' '+"Expiration": "%FT%TZ"}'
END
    AWS_PROFILE=job round_trip "shared=$(tier s3)/process,log_level=debug"
    before=$(wc -l <issued)
    asks_again() { ! test -e "$MNT/absent$RANDOM" && (($(wc -l <issued) > before)); }
    wait_until asks_again
    assert_stat shared_errors 0
    assert_fails '' grep -r dummy- "$STORE" log <(ctl_get stats)
}

@test "a 403 for a missing object is a miss, and throttled uploads get through" {
    start_proxy "$S3_URL"
    misbehave deny
    AWS_ENDPOINT_URL=$PROXY_URL round_trip "shared=$(tier s3)"
    put later 10
    misbehave throttle 1
    push
    assert_stat uploads 1
}

@test "a large value goes in parts, and streams both ways in bounded memory" {
    head -c "${EBBFS_TEST_SHARED_SIZE:-100M}" /dev/urandom >large
    for kind in s3 http; do
        fresh_mount "shared=$(tier "$kind"),shared_size_limit=none,cost_limit=none,memory_cost_limit=1M,shared_timeout=30s"
        cp large "$MNT/"
        push
        assert_number "$(daemon_memory VmHWM)" -lt $((48 * MIB))
        fresh_mount "shared=$(tier "$kind"),shared_size_limit=none,cost_limit=none,memory_cost_limit=1M,shared_timeout=30s"
        cmp large "$MNT/large"
        assert_number "$(daemon_memory VmHWM)" -lt $((40 * MIB))
    done
    etag=$(curl -fsSI --aws-sigv4 aws:amz:us-east-1:s3 -u dummy-key:dummy-secret -H 'x-amz-content-sha256: UNSIGNED-PAYLOAD' \
        "$S3_URL/bucket/test$BATS_TEST_NUMBER/$(object_name large)")
    grep -qE '^ETag: "[0-9a-f]+-[0-9]+"' <<<"$etag"
}

@test "the library and the mount share values" {
    "$TOOLS/sharer" "$WORK/one" "$(tier s3)" give
    "$TOOLS/sharer" "$WORK/two" "$(tier s3)" take
    mount_fs "shared=$(tier s3)"
    assert_equal "$(<"$MNT/a/b/first")" one
}

# on_two_machines COMMAND: it is given "cold" on one mount, and "warm" on a fresh one.
on_two_machines() {
    local kind
    for kind in s3 http; do
        fresh_mount "shared=$(tier "$kind"),shared_timeout=30s" && "$1" cold && push &&
            fresh_mount "shared=$(tier "$kind"),shared_timeout=30s" && "$1" warm &&
            assert_json "$(ctl_get stats)" '.shared_hits > 0 and .shared_errors == 0' || return
    done
}

# asked_for_none KEY...
asked_for_none() {
    local key
    for key; do assert_equal "$(requests_for "$key")" 0 "$key" || return; done
}

@test "what Go built and downloaded on one mount is a hit on a fresh one" {
    mkdir -p app origin/example.test/lib/@v zip/example.test/lib@v1.0.0
    printf 'package lib\nfunc Word() string { return "right" }\n' >zip/example.test/lib@v1.0.0/lib.go
    echo 'module example.test/lib' | tee zip/example.test/lib@v1.0.0/go.mod >origin/example.test/lib/@v/v1.0.0.mod
    echo '{"Version": "v1.0.0"}' >origin/example.test/lib/@v/v1.0.0.info
    (cd zip && /usr/bin/python3 -c 'import glob, sys, zipfile
with zipfile.ZipFile(sys.argv[1], "w") as archive:
    for name in glob.glob("*/*/*"): archive.write(name)' "$WORK/origin/example.test/lib/@v/v1.0.0.zip")
    printf 'module app\ngo 1.19\nrequire example.test/lib v1.0.0\n' >app/go.mod
    printf 'package main\nimport "example.test/lib"\nfunc main() { println(lib.Word()) }\n' >app/main.go
    build() {
        local origin=file://$WORK/origin
        [[ $1 == cold ]] || origin=off
        rm -f app/app
        (cd app && GOCACHE=$MNT/go-build GOMODCACHE=$MNT/mod GOPROXY=$origin GOSUMDB=off GOTOOLCHAIN=local \
            GOFLAGS='-mod=mod -buildvcs=false' go build -x 2>../steps) && assert_equal "$(app/app 2>&1)" right &&
            { [[ $1 == cold ]] || assert_fails '' grep '/compile ' steps; }
    }
    on_two_machines build
    asked_for_none go-build/trim.txt mod/cache/download/example.test/lib/@v/{v1.0.0.lock,list} mod/example.test/lib@v1.0.0
    # Any shard may get a value and so be uploaded. Only 00, the rule's evidence, is looked up.
    for shard in $(printf 'go-build/%02x ' {1..255}); do
        assert_equal "$(requests_for "$shard" GET)" 0 "$shard"
    done
}

@test "so is what ccache compiled" {
    for number in 1 2 3; do echo "int f$number(void) { return $number; }" >"$number.c"; done
    touch -d '1 minute ago' ./*.c
    build() {
        export CCACHE_DIR=$MNT/ccache
        for number in 1 2 3; do ccache gcc -c "$number.c" || return; done
        [[ $1 == cold ]] || assert_contains "$(ccache --print-stats)" $'\ncache_miss\t0\n'
    }
    on_two_machines build
    mapfile -t local_keys < <(cd "$MNT" && find ccache -name 'stats*' -o -name tmp -o -name CACHEDIR.TAG)
    asked_for_none ccache/ccache.conf "${local_keys[@]}"
}

@test "so is what npm fetched" {
    registry=$BATS_FILE_TMPDIR/http/objects/registry
    mkdir -p package "$registry"
    echo '{"name": "word", "version": "1.0.0"}' >package/package.json
    echo right >package/word
    tar -czf "$registry/word.tgz" package
    echo "{\"name\": \"word\", \"dist-tags\": {\"latest\": \"1.0.0\"}, \"versions\": {\"1.0.0\": {\"name\": \"word\",
        \"version\": \"1.0.0\", \"dist\": {\"tarball\": \"$HTTP_URL/registry/word.tgz\"}}}}" >"$registry/word"
    install() {
        rm -rf app && mkdir app && echo '{}' >app/package.json &&
            (cd app && npm install word --cache "$MNT/npm" --registry "$HTTP_URL/registry/" --no-audit --no-fund \
                --no-update-notifier "--offline=$([[ $1 == warm ]] && echo true || echo false)") &&
            assert_equal "$(<app/node_modules/word/word)" right
    }
    on_two_machines install
    asked_for_none npm/_logs npm/_cacache/tmp
}

@test "so is the output of ebbfs run" {
    ask() {
        [[ $1 == warm ]] || echo "$RANDOM" >expected
        assert_equal "$("$EBBFS" run "$MNT" --ttl 1h -- sh -c 'cat expected; echo >>runs' </dev/null)" "$(<expected)"
    }
    on_two_machines ask
    assert_equal "$(wc -l <runs)" 2
    # For the key on each mount, for the record, and three probes.
    assert_equal "$(grep -c " /test$BATS_TEST_NUMBER/" "$BATS_FILE_TMPDIR/http/access.log")" 7
}

@test "a credential_process that looks into the mount does not hang it" {
    unset AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY
    export HOME=$WORK
    mkdir .aws
    printf '[default]\ncredential_process = exec sh %s\n' "$WORK/issue" >.aws/config
    cat >issue <<END
test -e "$WORK/looks" && test -e "$MNT/its-own-cache"
echo '{"Version": 1, "AccessKeyId": "dummy-key", "SecretAccessKey": "dummy-secret",'
date -u -d '2 seconds' '+"Expiration": "%FT%TZ"}'
test -e "$WORK/looks" && touch "$WORK/finished"
true
END
    mount_fs "shared=$(tier s3),shared_timeout=0.5"
    touch looks
    has_finished() { ! test -e "$MNT/absent$RANDOM" && test -e finished; }
    wait_until has_finished
}
