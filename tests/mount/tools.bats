#!/usr/bin/env bats
# ebbfs stats, top, set, trim, clear, ls and key.

load helpers

ODD_KEY=$'q"\\ \n\e[31m\xff\xc3\xa9'

# in_terminal COMMAND: starts it in a terminal of 80 columns, which the teardown ends.
in_terminal() {
    terminal -f /dev/null new-session -d -x 80 -y 24 "LC_ALL=C.UTF-8 $1; echo ended \$?; read -r _" 3>&-
}

terminal() {
    tmux -u -S "$WORK/tmux" "$@"
}

screen_shows() {
    terminal capture-pane -pe | grep -q -- "$1"
}

@test "each command has help with an example, and says when a path is no mount" {
    for command in mount unmount restart push pull stats top set trim clear ls key run check caches delete pin unpin ttl; do
        assert_contains "$("$EBBFS" "$command" --help)" $'Example:\n'
    done
    for command in stats top set trim clear ls; do
        assert_exits 1 'not an ebbfs mount' "$EBBFS" "$command" "$WORK"
    done
    assert_exits 1 'not an ebbfs mount' "$EBBFS" run absent -- true
    assert_exits 2 'did you mean --json' "$EBBFS" stats --jsno "$WORK"
    assert_exits 2 "unknown option '-x'" "$EBBFS" ls --json -xy "$WORK"
    assert_exits 2 'takes no value' "$EBBFS" mount "$MNT" -o noatime=1
    assert_exits 2 'ebbfs set' "$EBBFS" mount "$MNT" -o remount
    assert_exits 2 'comes first' "$EBBFS" "$STORE" stats
    assert_exits 2 'did you mean stats' "$EBBFS" stat "$WORK"
}

@test "stats gives one set of numbers as text, JSON and metrics" {
    STORE=$WORK/$ODD_KEY mount_fs count_limit=2
    put_each 1536 a b c
    use c
    text=$("$EBBFS" stats "$MNT")
    for part in '3K of 5G' '2 of 2' '100.0%' 'count 1' 'q"\\ \x0a\x1b[31m\xffé'; do
        assert_contains "$text" "$part"
    done
    [[ $text != *$'\e'* && $text != *'#'* ]]
    assert_json "$("$EBBFS" stats "$MNT" --json)" '.cost == 3072 and .evictions_by_cause.count == 1'

    "$EBBFS" stats "$MNT" --prometheus >metrics
    grep -q '^ebbfs_cost_bytes{.*} 3072$' metrics
    grep -q '^ebbfs_evictions_total{.*,cause="count"} 1$' metrics
    label='[a-z]+="([^"\\]|\\["\\])*"'
    assert_equal "$(grep -vE "^(# (HELP|TYPE) ebbfs_[a-z_]+ .+|ebbfs_[a-z_]+\{$label(,$label)*\} [0-9]+)$" metrics)" ''
}

@test "set changes all of its settings or none, and shows them" {
    mount_fs
    "$EBBFS" set "$MNT" cost-limit=1.5K age_limit=2m
    assert_exits 2 'did you mean count_limit' "$EBBFS" set "$MNT" cost_limit=1G count_limt=1
    assert_exits 2 'such as' "$EBBFS" set "$MNT" cost_limit=1G age_limit=-1
    mapfile -t shown < <("$EBBFS" set "$MNT")
    assert_contains "${shown[*]}" 'count_limit=none cost_limit=1536 age_limit=120 '
    "$EBBFS" set "$MNT" "${shown[@]}"
}

@test "trim says what went, or would go, and clear empties one directory" {
    mount_fs
    mkdir "$MNT/d"
    put_each 1K a b c d/e d/f
    assert_equal "$("$EBBFS" trim "$MNT" --count 4 --cost 3K --dry-run)" 'would remove 2 values, 2K; leaving 3 values, 3K'
    assert_equal "$("$EBBFS" trim "$MNT" --count 4 --cost 3K)" 'removed 2 values, 2K; leaving 3 values, 3K'
    assert_exits 2 '--age' "$EBBFS" trim "$MNT" --age none
    assert_exits 1 'give its root' "$EBBFS" trim "$MNT/d" --count 0
    assert_equal "$("$EBBFS" clear "$MNT/d")" 'removed 2 values, 2K'
    assert_keys c
}

@test "ls gives the order in which trims evict, and does not change it" {
    mount_fs
    "$TOOLS/flood" "$MNT" write 2000 20
    use k7 k3
    ctl_set pin 1 k0
    "$EBBFS" ls "$MNT" >order
    assert_equal "$(wc -l <order) $(tail -n 3 order | xargs)" '2000 k7 k3 k0'
    for left in 1500 2 1; do
        ctl_set trim.count "$left"
        assert_equal "$("$EBBFS" ls "$MNT")" "$(tail -n "$left" order)"
    done
}

@test "odd keys stay text in every listing, and come back exactly" {
    mount_fs
    assert_equal "$("$EBBFS" ls "$MNT" --json)" '[]'
    put "$ODD_KEY" 5
    assert_equal "$("$EBBFS" ls "$MNT")" 'q"\\ \x0a\x1b[31m\xffé'
    cmp <("$EBBFS" ls "$MNT" -0) <(printf '%s\0' "$ODD_KEY")
    json=$("$EBBFS" ls "$MNT" --json)
    assert_contains "$json" '"key":"q\"\\ \u000a\u001b[31m\udcffé"'
    assert_json "$json" 'length == 1 and .[0].size == 5'
}

@test "key is stable, valid, and tells long strings apart" {
    assert_equal "$("$EBBFS" key 'https://example.com/a?b=c')" \
        "https_example.com_a_b_c-$(printf %s 'https://example.com/a?b=c' | sha256sum | cut -c 1-40)"
    long=$(printf '../%05000d' 0)
    [[ $("$EBBFS" key "$long") =~ ^[0-9a-f-]{41,100}$ ]]
    [[ $("$EBBFS" key "${long}1") != "$("$EBBFS" key "${long}2")" ]]
}

@test "top draws bars and sparklines in a terminal, follows its size, and quits" {
    mount_fs count_limit=4
    in_terminal "TERM=xterm NO_COLOR= '$EBBFS' top '$MNT'"
    wait_until screen_shows '0 of 4 .*░'
    put_each 1 a b c d
    wait_until screen_shows $'4 of 4 .*\e\\[36m\\(█\\)\\{36\\}'
    wait_until screen_shows 'writes .*█'
    terminal resize-window -x 50
    wait_until screen_shows $'4 of 4 .*\e\\[36m\\(█\\)\\{6\\}\\($\\|\e\\)'
    terminal send-keys q
    wait_until screen_shows 'ended 0'
}

@test "NO_COLOR keeps the bars and drops the colour" {
    mount_fs
    put a 1
    in_terminal "TERM=xterm NO_COLOR=1 '$EBBFS' stats '$MNT'"
    wait_until screen_shows 'ended 0'
    screen_shows █
    assert_fails '' screen_shows $'\e'
}

@test "the API recipe asks once within its ttl" {
    MNT=$WORK/.cache/api
    echo first >source
    run_manual docs/recipes.md '## An API' "
        ask 'file://$WORK/source' >one
        echo second >source
        ask 'file://$WORK/source' >two"
    note_daemon
    assert_equal "$(cat one two | xargs)" 'first first'
    assert_json "$("$EBBFS" ls "$MNT" --json)" '(.[0].expiry - .[0].written | round) == 600'
}

@test "the packages recipe unpacks once, and eviction takes a package whole" {
    MNT=$WORK/.cache/packages
    mkdir tree
    touch tree/a tree/b
    tar -C tree -cf one.tar .
    run_manual docs/recipes.md '## Unpacked' 'unpack one one.tar; unpack two one.tar; unpack one absent.tar'
    note_daemon
    ctl_set trim.count 3
    assert_keys ready/two/a ready/two/b
}
