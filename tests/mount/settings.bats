#!/usr/bin/env bats
# Settings: defaults, spellings, refusals and persistence.

load helpers

# accepts NAME SPELLING=READ_BACK...
accepts() {
    local pair
    for pair in "${@:2}"; do
        # From another value each time, or a set that did nothing would pass.
        ctl_set "$1" 77
        ctl_set "$1" "${pair%=*}" || fail "$1 refused '${pair%=*}': $(ctl_get error)"
        assert_equal "$(ctl_get "$1")" "${pair#*=}" "$1=${pair%=*}"
    done
}

# refuses NAME VALUE...
refuses() {
    local value before
    before=$(ctl_get "$1")
    for value in "${@:2}"; do
        # So that the reason cannot be left over from the last value.
        assert_fails 'Invalid argument' ctl_set clear nothing
        assert_fails 'Invalid argument' ctl_set "$1" "$value"
        assert_contains "$(ctl_get error)" "$1"
        assert_control "$1" "$before"
    done
}

ALL_SETTINGS=(count_limit=9 cost_limit=7340032 age_limit=3600 free_space_limit=4096
    memory_count_limit=3 memory_cost_limit=1048576 memory_age_limit=60 memory_pressure=off
    trim_interval=2 commit_interval=0.25 inline_threshold=512)

# assert_settings NAME=VALUE...
assert_settings() {
    local pair
    for pair; do
        assert_control "${pair%=*}" "${pair#*=}"
    done
}

@test "the defaults" {
    mount_fs
    assert_settings count_limit=none cost_limit=5368709120 age_limit=none free_space_limit=none \
        memory_count_limit=none memory_cost_limit=67108864 memory_age_limit=none \
        memory_pressure=on trim_interval=5 commit_interval=0.1 inline_threshold=20480
}

@test "sizes, in powers of 1024 and any letter case" {
    mount_fs
    accepts cost_limit 4096=4096 64{K,k}=65536 {64M,64MB,64MiB,'64 mb',64mIb}=67108864 \
        1.5G=1610612736 2T=2199023255552
}

@test "durations, in any letter case" {
    mount_fs
    accepts age_limit 90=90 500{ms,MS}=0.5 90s=90 15{m,M,min,MIN}=900 12h=43200 1.5h=5400 \
        7{d,D}=604800 2w=1209600 1h30m=5400
}

@test "counts, percentages and switches" {
    mount_fs
    accepts count_limit 1=1 5000000000=5000000000
    accepts free_space_limit 10%=10% 1M=1048576
    for pair in off=off ON=on Off=off on=on; do
        ctl_set memory_pressure "${pair%=*}"
        assert_control memory_pressure "${pair#*=}"
    done
}

@test "none and unlimited lift a limit" {
    mount_fs
    for name in {,memory_}{count,cost,age}_limit free_space_limit inline_threshold; do
        accepts "$name" none=none Unlimited=none
    done
}

@test "spaces, a final newline, CRLF or NUL around a value are ignored" {
    mount_fs
    accepts cost_limit {' 64K ','64K\012','64K\015\012','64K\000',' 64K \012'}=65536 'NONE\012=none'
    accepts age_limit {' 1h30m\012','90m\000'}=5400
    accepts count_limit {' 12 ','12\015\012'}=12
}

@test "a name may have - for _, and any letter case" {
    mount_fs memory-cost-limit=1M,Count_Limit=4
    assert_settings memory_cost_limit=1048576 count_limit=4
    ctl_set free-space-limit 4K
    ctl_set COST-LIMIT 2M
    assert_settings free_space_limit=4096 free-space-limit=4096 cost_limit=2097152
}

@test "a value reads back bare, with no newline" {
    mount_fs count_limit=12
    cmp <(ctl_get count_limit) <(printf 12)
}

@test "negative, overflowing, ambiguous and senseless sizes are refused" {
    mount_fs cost_limit=1M
    put a 100
    refuses cost_limit -1 -5G 18446744073709551616 16777216T 1,5G 1.2.3M '1 2' 64X G 10% '' \
        '1\0002'
    assert_keys a
}

@test "bad durations are refused" {
    mount_fs age_limit=1h
    refuses age_limit -1 -5m 99999999999999999999 99999999999999w 1,5h 5G h soon ''
}

@test "bad counts, percentages and switches are refused" {
    mount_fs count_limit=5
    refuses count_limit -1 1.5 1,000 18446744073709551616 many ''
    refuses free_space_limit 101% -1% %
    refuses memory_pressure maybe ''
}

@test "0 is refused for count_limit, cost_limit and age_limit" {
    mount_fs
    put a 100
    refuses count_limit 0
    refuses cost_limit 0 0G
    refuses age_limit 0 0s
    assert_keys a
}

@test "the intervals cannot be none" {
    mount_fs
    refuses trim_interval none unlimited -1
    refuses commit_interval none unlimited -1
}

@test "a refusal shows an example that is accepted" {
    mount_fs
    for name in cost_limit age_limit count_limit; do
        refuses "$name" wrong
        example=$(ctl_get error | sed -n 's/.*such as \([0-9][0-9A-Za-z.]*\).*/\1/p')
        ctl_set "$name" "$example"
    done
}

@test "a mistyped name gets a suggestion" {
    mount_fs
    assert_fails 'Invalid argument' ctl_set cost_limt 1M
    assert_contains "$(ctl_get error)" 'did you mean'
    assert_contains "$(ctl_get error)" cost_limit
    assert_control cost_limit 5368709120
}

@test "a mistyped mount option gets a suggestion and exit status 2" {
    assert_exits 2 'did you mean' mount_fs cont_limit=3
    assert_exits 2 count_limit mount_fs cont_limit=3
    assert_unmounted
}

@test "a bad mount option names its setting and changes nothing" {
    mount_fs count_limit=5
    put_each 10 a b
    unmount_fs
    for option in cost_limit={-1,0,'1,5G',} age_limit=soon trim_interval=none; do
        assert_exits 2 "${option%=*}" mount_fs "count_limit=1,$option"
        assert_unmounted
    done
    mount_fs
    assert_control count_limit 5
    assert_keys a b
}

@test "every setting is a mount option, and persists" {
    mount_fs "$(IFS=, && echo "${ALL_SETTINGS[*]}")"
    assert_settings "${ALL_SETTINGS[@]}"
    remount_fs
    assert_settings "${ALL_SETTINGS[@]}"
}

@test "every setting is a control, and persists" {
    mount_fs
    for pair in "${ALL_SETTINGS[@]}"; do
        ctl_set "${pair%=*}" "${pair#*=}"
    done
    remount_fs
    assert_settings "${ALL_SETTINGS[@]}"
}

@test "a given option replaces the stored one and leaves the others" {
    mount_fs count_limit=5,cost_limit=none,free_space_limit=1%
    remount_fs count_limit=7
    remount_fs
    assert_settings count_limit=7 cost_limit=none free_space_limit=1%
}
