#!/usr/bin/env bats
# A store that was damaged while it was not mounted, and `ebbfs check`.

load helpers

# stored_value SIZE: an unmounted store with the values `victim` and `bystander`.
stored_value() {
    mount_fs && put victim "$1" && put bystander 100 && unmount_fs
}

value_file() {
    find "$STORE/files" -type f
}

# flip FILE OFFSET
flip() {
    printf '\xff' | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# flip_text TEXT: damage it where it stands in the manifest.
flip_text() {
    local offset
    offset=$(grep -abo -m 1 -- "$1" "$STORE/manifest.db" | tail -n 1) && flip "$STORE/manifest.db" $((${offset%%:*} + 1))
}

assert_miss_and_working() {
    assert_fails 'No such file' cat "$MNT/victim" && assert_gone victim &&
        put victim 30000 && assert_value victim 30000 && unmount_fs && "$EBBFS" check "$STORE"
}

assert_only_the_victim_is_lost() {
    assert_exits 1 'not sound' "$EBBFS" check "$STORE" && mount_fs && assert_value bystander 100 &&
        assert_miss_and_working
}

@test "a flipped byte in a value file is a miss" {
    stored_value 8M
    flip "$(value_file)" $((8 * MIB - 1))
    assert_only_the_victim_is_lost
}

@test "a truncated value file is a miss" {
    stored_value 20M
    truncate -s -1 "$(value_file)"
    assert_only_the_victim_is_lost
}

@test "a deleted value file is a miss" {
    stored_value 100K
    rm "$(value_file)"
    assert_only_the_victim_is_lost
}

@test "a flipped byte in an inline value is a miss" {
    stored_value 5000
    flip_text "$(pattern victim 5000 | head -n 1)"
    assert_only_the_victim_is_lost
}

@test "a flipped byte in a name does not make another key" {
    stored_value 100
    flip_text victim
    mount_fs
    assert_keys bystander
    assert_miss_and_working
}

@test "damage in a value over 8 MiB is EIO and then a miss, after right bytes only" {
    stored_value 20M
    flip "$(value_file)" $((15 * MIB))
    mount_fs
    assert_fails 'Input/output error' dd if="$MNT/victim" of=part bs=64K
    cmp part <(pattern victim "$(stat -c %s part)")
    assert_stat evictions_by_cause.damage 1
    wait_until test ! -e "$MNT/victim"
    assert_miss_and_working
}

@test "an append does not hide damage in the block that it extends" {
    stored_value 100K
    flip "$(value_file)" $((99 * KIB))
    mount_fs
    assert_fails 'Input/output error' tee -a "$MNT/victim" <<<more
    assert_miss_and_working
}

@test "a ruined manifest is set aside, with a warning" {
    stored_value 100K
    pattern ruin 9000 | dd of="$STORE/manifest.db" conv=notrunc status=none
    assert_exits 1 'not sound' "$EBBFS" check "$STORE"
    mount_foreground
    assert_contains "$(<log)" 'starting empty'
    [[ -f $STORE/manifest.db.damaged ]]
    assert_equal "$(value_file)" ''
    assert_miss_and_working
}

@test "a deleted manifest starts empty, and its files are swept" {
    stored_value 100K
    rm "$STORE/manifest.db"
    assert_exits 1 'not sound' "$EBBFS" check "$STORE"
    mount_fs
    assert_equal "$(value_file)" ''
    assert_miss_and_working
}

@test "whichever page of the manifest is ruined, the mount works and tells no lie" {
    mount_fs
    "$TOOLS/flood" "$MNT" write 12 900
    cp -r "$MNT" truth
    unmount_fs
    mv "$STORE" original
    for page in $(seq 0 "$(($(sqlite3 original/manifest.db 'PRAGMA page_count') - 1))"); do
        cp -r original "$STORE"
        pattern "$page" 4096 | dd of="$STORE/manifest.db" bs=4096 seek="$page" conv=notrunc status=none
        mount_fs
        assert_equal "$(diff -r truth "$MNT" 2>&1 | grep -v -e '^Only in truth' -e 'No such file')" ''
        put after 100
        remount_fs
        [[ ! -e $MNT/after ]] || assert_value after 100
        unmount_fs
        rm -r "$STORE"
    done
}

@test "a manifest that another program has locked is not taken for damaged" {
    stored_value 100
    coproc sqlite3 "$STORE/manifest.db" 3>&-
    # bash unsets COPROC_PID as soon as the process ends.
    holder=$COPROC_PID
    echo 'BEGIN EXCLUSIVE; SELECT 1;' >&"${COPROC[1]}"
    read -r <&"${COPROC[0]}"
    assert_exits 1 locked "$EBBFS" mount "$STORE" "$MNT"
    echo .quit >&"${COPROC[1]}"
    wait "$holder"
    mount_fs
    assert_value victim 100
}

@test "a store of a newer format is refused, and left as it is" {
    stored_value 100
    sqlite3 "$STORE/manifest.db" 'PRAGMA user_version = 2'
    cp -a "$STORE" before
    assert_exits 1 'upgrade ebbfs' "$EBBFS" mount "$STORE" "$MNT"
    assert_exits 1 'upgrade ebbfs' "$EBBFS" check "$STORE" --repair
    diff -r before "$STORE"
}

@test "check names what is damaged and changes nothing; --repair mends it" {
    stored_value 100K
    flip "$(value_file)" 0
    touch "$STORE/files/orphan"
    sqlite3 "$STORE/manifest.db" "INSERT INTO data VALUES (8000, 0, 1, 'x')"
    cp -a "$STORE" before
    run "$EBBFS" check "$STORE"
    assert_equal "$status" 1
    for finding in "'victim'" 'missing values: 1' 'orphan files: 1' 'no name leads to: 1'; do
        assert_contains "$output" "$finding"
    done
    diff -r before "$STORE"
    assert_contains "$("$EBBFS" check "$STORE" --repair)" 'repaired: 1 value, 100B'
    assert_equal "$("$EBBFS" check "$STORE")" 'sound: 1 value, 100B'
}

@test "check refuses a mounted store, and what is not a store" {
    mount_fs
    assert_exits 1 "process $(daemon_pid)" "$EBBFS" check "$STORE"
    assert_exits 1 'not an ebbfs store' "$EBBFS" check "$WORK"
}

@test "the store of each released format opens whole" {
    for fixture in "$ROOT"/tests/fixtures/format-*/; do
        cp -r "$fixture/store" "$STORE"
        "$EBBFS" check "$STORE"
        mount_fs noatime
        diff "$fixture/content" <("$ROOT/tests/fixtures/describe" "$MNT")
        unmount_fs
        rm -r "$STORE"
    done
}
