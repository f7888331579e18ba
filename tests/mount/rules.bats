#!/usr/bin/env bats
# Rules on a mount: setting them, and what each action does. tests/unit has the language.

load helpers

set_rules() {
    printf '%s\n' "$@" | "$EBBFS" rules "$MNT" -
}

# put_tree SIZE KEY...: with their directories.
put_tree() {
    local key
    for key in "${@:2}"; do
        mkdir -p "$(dirname "$MNT/$key")" && put_each "$1" "$key" || return
    done
}

@test "rules are set from a file, an input or the xattr, read back, and persist" {
    mount_fs
    assert_equal "$("$EBBFS" rules "$MNT")" ''
    printf '# mine\r\nWHOLE\t"/my packages/*/"\r\n' | iconv -t UTF-16 >rules
    "$EBBFS" rules "$MNT" rules
    remount_fs
    assert_equal "$("$EBBFS" rules "$MNT")" $'# mine\r\nWHOLE\t"/my packages/*/"\r'
    ctl_set rules 'keep /a'
    assert_control rules 'keep /a'
    setfattr -x user.ebbfs.rules "$MNT"
    assert_control rules ''
    "$EBBFS" rules --builtin | tee builtin | "$EBBFS" rules "$MNT" -
    cmp builtin "$ROOT/core/rules/builtin.rules"
}

@test "a bad line is refused with its number and cause, and nothing changes" {
    mount_fs
    set_rules 'keep /a'
    assert_exits 1 "line 3: unknown action 'hole'; did you mean whole" set_rules 'pin /b' '' 'hole /c/'
    assert_fails 'Invalid argument' ctl_set rules 'ttl soon /api/'
    assert_contains "$(ctl_get error)" "line 1: ttl: 'soon'"
    assert_exits 1 '64 KiB' "$EBBFS" rules "$MNT" <(yes 'keep /a')
    assert_exits 1 'No such file' "$EBBFS" rules "$MNT" absent
    assert_control rules 'keep /a'
}

@test "a rule applies to what is there, and outlives the directories that it describes" {
    mount_fs
    put_tree 10 packages/a/1 packages/b/1 packages/a/2
    set_rules 'whole /packages/*/'
    ctl_set trim.count 2
    assert_keys packages/a/1 packages/a/2
    rm -r "$MNT/packages"
    put_tree 10 packages/c/1 packages/c/2
    "$EBBFS" trim "$MNT" --count 1
    assert_gone packages/c
}

@test "an xattr on the node beats a rule, until it is removed" {
    mount_fs
    set_rules 'whole /p/*/' 'pin /tools/' 'ttl 1h /api/'
    put_tree 10 p/a/1 p/a/2 tools/cc api/plain api/sub/first
    assert_control pin 1 tools
    assert_json "$(ctl_get ttl api/plain)" '. > 3500'
    ctl_set evict files p/a
    ctl_set pin 0 tools
    ctl_set ttl none api/sub
    remount_fs
    put_each 10 api/sub/second
    assert_control ttl none api/sub/second
    assert_stat pinned_count 0
    ctl_set trim.count 5
    assert_keys api/plain api/sub/first api/sub/second p/a/2 tools/cc
    setfattr -x user.ebbfs.pin "$MNT/tools"
    ctl_set trim.count 0
    assert_keys tools/cc
}

@test "a ttl rule reaches what is there and what is moved in, and ends with the rule" {
    mount_fs
    put_each 10 old.json other moved
    set_rules 'ttl 1h *.json'
    mv "$MNT/moved" "$MNT/moved.json"
    for key in old.json moved.json; do assert_json "$(ctl_get ttl "$key")" '. > 3500'; done
    assert_control ttl none other
    set_rules ''
    assert_control ttl none old.json
    set_rules 'ttl 1ms *.json'
    wait_until assert_keys other
    assert_gone old.json
}

@test "a database that died in a transaction is rolled back or absent, never half changed" {
    mount_fs
    sqlite3 "$MNT/db" 'CREATE TABLE t(v, pad);
        INSERT INTO t SELECT 0, zeroblob(500) FROM generate_series(1, 2000)'
    # shellcheck disable=SC2016
    run sqlite3 "$MNT/db" 'PRAGMA cache_size = 10; BEGIN; UPDATE t SET v = 5' '.system kill -9 $PPID'
    assert_keys db db-journal
    put_each 10 newer
    use db
    ctl_set trim.count 2
    assert_keys db db-journal
    exec 5<"$MNT/db-journal"
    ctl_set trim.count 0
    exec 5<&-
    assert_keys db db-journal
    ctl_set trim.count 1
    assert_keys
}

@test "a kept file goes only when nothing else can, and never by age" {
    mount_fs cost_limit=1K
    put_each 43 CACHEDIR.TAG
    : >"$MNT/job.lock"
    put_each 500 a b c
    assert_keys CACHEDIR.TAG c job.lock
    assert_equal "$("$EBBFS" ls "$MNT" | xargs)" 'c CACHEDIR.TAG job.lock'
    ctl_set age_limit 1ms
    wait_until assert_keys CACHEDIR.TAG job.lock
    ctl_set age_limit none
    put_each 1K full
    ctl_set trim.cost 1
    assert_keys job.lock
    ctl_set trim.count 0
    assert_keys
    grep -q '^Signature: 8a477f597d28d172789f06886806bc55' "$STORE/CACHEDIR.TAG"
}

@test "builtin_rules=off leaves only the user's rules, at once" {
    mount_fs
    git init -q --bare "$MNT/mirror"
    put_each 10 CACHEDIR.TAG newest
    ctl_set builtin_rules off
    ctl_set trim.count $(($(ctl_get count) - 1))
    test -d "$MNT/mirror/objects"
    ctl_set trim.count 1
    assert_keys newest
}

@test "a directory that lost a file before a rule made it a unit is dropped" {
    mount_foreground
    set_rules 'whole */ if-has .done'
    put_tree 10 lost/deep/1 lost/2 whole/1 late/1 late/2
    ctl_set trim.count 4
    touch "$MNT/lost/.done" "$MNT/whole/.done"
    assert_keys late/1 late/2 whole/.done whole/1
    assert_contains "$(<log)" "'lost' is dropped whole"

    use whole/1
    ctl_set trim.count 3
    remount_fs
    set_rules 'whole /late/'
    assert_gone late
}

@test "unknown_folders=whole takes a folder as one until a rule knows something in it" {
    mount_fs unknown_folders=whole
    set_rules 'files tiles/'
    put_tree 10 unknown/a/1 known/a/tiles/1 unknown/b/2 known/a/tiles/2 loose
    remount_fs
    assert_control unknown_folders whole
    assert_equal "$("$EBBFS" ls "$MNT" | xargs)" \
        'known/a/tiles/1 unknown/a/1 unknown/b/2 known/a/tiles/2 loose'
    ctl_set trim.count 3
    assert_keys known/a/tiles/2 loose
    assert_fails 'Invalid' ctl_set unknown_folders on
    assert_contains "$(ctl_get error)" 'give files or whole'
}

@test "whole / makes all of the content one unit, again and again" {
    mount_fs
    set_rules 'whole /'
    for _ in 1 2; do
        put_tree 10 a d/b
        remount_fs
        ctl_set trim.count 1
        assert_equal "$(ls -A "$MNT")" ''
    done
}

@test "a folder of downloads is evicted file by file, whatever their names" {
    mount_fs
    put_tree 10 d/package.json d/config d/bin/tool d/Cargo.toml d/HEAD d/go.mod d/last
    ctl_set trim.count 1
    assert_keys d/last
}
