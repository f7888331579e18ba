#!/usr/bin/env bats
# Each fuzzer, briefly and from a fixed seed.
# Builds: fuzz

setup() {
    # The targets that open stores would otherwise spend their time in fsync.
    WORK=$(mktemp -d -p /dev/shm 2>/dev/null || mktemp -d)
    cd "$WORK" || return
    mkdir corpus
}

teardown() {
    rm -r "$WORK"
}

# fuzz TARGET RUNS [SAMPLE...]
fuzz() {
    local sample samples=0
    for sample in "${@:3}"; do
        samples=$((samples + 1))
        printf %b "$sample" >"corpus/$samples"
    done
    "$BATS_TEST_DIRNAME/../../build/fuzz/tests/fuzz/$1" corpus -seed=1 -max_len=160 -len_control=0 \
        -timeout=20 -runs=$(($2 * ${EBBFS_TEST_FUZZ_FACTOR:-1}))
}

@test "mount options and settings" {
    fuzz options 20000 cost_limit=1.5G,age-limit=1h30m free_space_limit=10%,x-a,ro \
        'count_limit=none,memory_pressure=off,context="a,b"' max_read=4096,log_level=info
}

@test "control values" {
    fuzz controls 5000 cost_limit=64MiB trim.age=500ms trim.free_space=1% clear=all ttl=1h pin=1 \
        evict=whole trim.count=0
}

@test "node records" {
    zeros=$(printf '\\0%.0s' {1..56})
    fuzz record 20000 "\\0244\\0201\\0\\0$zeros" "\\0244\\0201\\01\\0$zeros${zeros:0:48}\\01\\01\\0\\0\\0kv"
}

@test "manifests that are not a tree" {
    fuzz manifest 500 '\x20\x08\x01\x16\x12a\x30\x00\x02\x26\x23b\x40\x82\x03\x45\x36\x34c'
}

@test "rules" {
    fuzz rules 20000 'whole /a/**/[b-c]*/ if-has .done x/y' 'with *-wal where "a b"\r\nttl 1h ?' \
        'keep \\#a if-empty # why' '\xff\xfep\0i\0n\0 \0/\0' 'files [[:alpha:]!]'
}

@test "objects of the shared tier" {
    zeros() { printf '\\x00%.0s' $(seq "$1"); }
    start="\\x02\\x07EBBFSOBJ\\x01$(zeros 3)\\x01$(zeros 3)"
    head="$(zeros 31)\\xa4\\x01$(zeros 2)\\x01$(zeros 3)\\x0c$(zeros 3)k\\x06\\x01$(zeros 3)user.av$(zeros 8)"
    zstd='\x28\xb5\x2f\xfd\x20\x40\x03\x02\x00a'
    fuzz object 30000 "$start\\x02$head\\x02$(zeros 11)hi" "$start\\x40$head\\x0a$(zeros 11)$zstd"
}
