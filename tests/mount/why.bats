#!/usr/bin/env bats
# ebbfs why, and that asking leaves no trace.
# Needs: root

load helpers
load terminal

# assert_why KEY CONDITION
assert_why() {
    assert_json "$("$EBBFS" why "$MNT/$1" --json)" "$2"
}

assert_unknown() {
    assert_exits 1 'not among the last' "$EBBFS" why "$MNT/$1"
}

# set_rules LINE...
set_rules() {
    printf '%s\n' "$@" | "$EBBFS" rules "$MNT" -
}

@test "du and why have help with an example, and say when a path is no mount" {
    for command in du why; do
        assert_contains "$("$EBBFS" "$command" --help)" $'Example:\n'
        assert_exits 1 'not an ebbfs mount' "$EBBFS" "$command" "$WORK"
    done
    mount_fs
    kill_daemon
    assert_exits 1 'has died' "$EBBFS" why "$MNT/a"
    unmount_fs
}

@test "why says how much goes first, and when age or a ttl would take it" {
    mount_fs age_limit=1h
    mkdir "$MNT/d"
    put_each 1K a b d/c e
    use a
    ctl_set ttl 10m e
    assert_why b '.state == "present" and .ahead == {count: 0, size: 0} and .unit == null and .rule == null'
    assert_why a '.ahead == {count: 3, size: 3072} and (.age_expiry - .last_used | round) == 3600'
    assert_why d '.type == "directory" and .ahead.count == 1'
    assert_why e '(.expiry - .last_used | round) == 600 and .ttl_rule.source == "xattr"'
    assert_contains "$("$EBBFS" why "$MNT/a")" 'after 3 of 4 values, 3K of 4K'
    exec 4<"$MNT/a"
    assert_why a '.standing == "open" and .ahead == null'
    exec 4<&-
}

@test "why names the unit, and the rule, xattr or setting that made it" {
    mount_fs unknown_folders=whole
    set_rules '# mine' 'whole /ruled/*/'
    mkdir -p "$MNT"/{ruled/u/sub,marked/u,unknown,go/cache/download,go/m@v1.0.0}
    ctl_set evict whole marked
    put_each 1 first ruled/u/a ruled/u/sub/b marked/u/a unknown/a go/m@v1.0.0/a
    assert_why ruled/u/sub/b '.unit == "ruled/u" and .unit_total.count == 2 and .ahead.count == 1 and
        .rule == {source: "user", line: 2, text: "whole /ruled/*/", on: "ruled/u"}'
    assert_why ruled/u '.is_unit and .ahead.count == 1'
    assert_why marked/u/a '.rule == {source: "xattr", text: "evict=whole", on: "marked"}'
    assert_why unknown/a '.unit == "unknown" and .rule.source == "unknown_folders"'
    assert_why go/m@v1.0.0/a '.unit == "go/m@v1.0.0" and .rule.source == "builtin"'
    rule=$("$EBBFS" why "$MNT/go/m@v1.0.0" --json | jq .rule)
    assert_contains "$("$EBBFS" rules --builtin | sed -n "$(jq .line <<<"$rule")p")" "$(jq -r .text <<<"$rule")"
}

@test "why names companions, and where a keep, pin or ttl comes from" {
    mount_fs
    set_rules 'with *-log' 'keep /kept/' 'pin /pinned/' 'ttl 5m /api/' 'whole /u/'
    mkdir "$MNT"/{kept,pinned,api,u}
    put_each 1 kept/a db db-log pinned/a api/a u/a u/b
    ctl_set pin 1 u/b
    assert_why db '.companions == ["db-log"] and .rule.line == 1'
    assert_why db-log '.companions == ["db"] and .ahead.count == 0'
    assert_why kept/a '.standing == "kept" and .keep_rule.line == 2 and .ahead.count == 3'
    assert_why pinned/a '.standing == "pinned" and .pin_rule.line == 3 and .ahead == null'
    assert_why api/a '.ttl_rule.line == 4 and .ttl_rule.on == "api" and .expiry != null'
    assert_why u/a '.pin and .pin_rule.source == "xattr" and .pin_rule.on == "u/b"'
}

@test "why gives the time and the cause of what went" {
    mount_fs
    mkdir "$MNT/d" "$MNT/cleared"
    put_each 1K by_count by_cost by_trim d/by_age
    ctl_set count_limit 3
    ctl_set cost_limit 2K
    ctl_set trim.count 1
    ctl_set age_limit 1ms
    wait_until assert_keys
    "$EBBFS" set "$MNT" age_limit=none leftover_limit=0
    put_each 1K by_ttl cleared/a
    ctl_set ttl 1ms by_ttl
    wait_until assert_gone by_ttl
    ctl_set clear all cleared
    for key in by_count by_cost by_trim d/by_age by_ttl; do
        assert_why "$key" ".state == \"gone\" and .cause == \"${key##*_}\" and (now - .time | fabs) < 60"
    done
    assert_why d '.cause == "leftover"'
    assert_why cleared/a '.cause == "clear" and .removed == {count: 1, size: 1024}'
    assert_contains "$("$EBBFS" why "$MNT/by_cost")" cost_limit
    assert_unknown never
    assert_unknown d/never
}

@test "a key that came back and was deleted is not blamed on its eviction" {
    mount_fs
    put a 1
    ctl_set trim.count 0
    put a 1
    rm "$MNT/a"
    assert_unknown a
}

@test "the last 10,000 are remembered, and a unit is one of them however large" {
    mount_fs
    mkdir -p "$MNT/units/big" "$MNT/many"
    ctl_set evict whole units
    put_each 1 first second
    "$TOOLS/flood" "$MNT/units/big" write 10100 1
    "$TOOLS/flood" "$MNT/many" write 9998 1
    settle
    "$EBBFS" trim "$MNT" --count 0
    assert_why units/big/k77 '.cause == "trim" and .unit == "units/big" and .removed.count == 10100'
    assert_why second '.cause == "trim"'
    assert_unknown first
    mkdir "$MNT/units/big"
    assert_why units/big/k77 '.cause == "trim"'
}

@test "a file is explained when the whole mount was its unit" {
    mount_fs
    set_rules 'whole /'
    mkdir "$MNT/d"
    put_each 1 d/a
    assert_why d/a '.unit == "" and .rule.line == 1'
    "$EBBFS" trim "$MNT" --count 0
    assert_why d/a '.cause == "trim" and .unit == ""'
}

@test "why, du and ls are no use, look or miss" {
    mount_fs grace=1s,memory_pressure=off
    mkdir -p "$MNT/units/u"
    ctl_set evict whole units
    put_each 1 a units/u/b c
    wait_until assert_why units/u '.standing == "idle"'
    before=$("$EBBFS" ls "$MNT" --json) misses=$(stat_field misses)
    for command in why du ls; do
        for key in a units/u units/u/b absent units/u/absent/deeper; do
            "$EBBFS" "$command" "$MNT/$key" &>/dev/null || [[ $key == *absent* ]]
        done
    done
    assert_why a '.standing == "idle"'
    assert_why units/u '.standing == "idle"'
    assert_equal "$("$EBBFS" ls "$MNT" --json)" "$before"
    assert_stat misses "$misses"
}

@test "another user learns nothing from why, du, ls or a trim's list" {
    mount_fs allow_other
    mkdir -m 700 "$MNT/private"
    put private/secret 1
    install -m 755 "$EBBFS" "$MNT/ebbfs"
    for command in why du ls 'trim --count 0 -nl'; do
        read -ra words <<<"$command"
        assert_exits 1 "mount's owner" as_nobody ./ebbfs "${words[@]}" .
    done
}

@test "why escapes keys, and fits a narrow terminal" {
    mount_fs age_limit=7d
    set_rules 'whole /packages/*/'
    key=packages/a-package-with-a-long-name@1.2.3/$'lib\e[31m.js'
    mkdir -p "$MNT/${key%/*}"
    put_each 1K first "$key"
    assert_contains "$("$EBBFS" why "$MNT/$key")" 'lib\x1b[31m.js'
    in_terminal 45 "'$EBBFS' why '$MNT/${key%/*}'/lib*"
    wait_until screen_shows 'ended 0'
    screen_shows 'line 1 of your rules'
    screen_shows '█░'
    assert_screen_fits
}
