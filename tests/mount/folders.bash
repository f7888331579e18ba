# For the suites of adopt and eject. Loaded after helpers.
# shellcheck shell=bash

# A folder with one of everything.
make_folder() {
    mkdir -p "$MNT/a/deep" "$MNT/empty" "$MNT/locked" && (
        cd "$MNT" || return
        pattern large 300K >a/large
        pattern small 100 >a/deep/small
        pattern locked 30K >locked/file
        : >$'odd \xff\n"name'
        truncate -s 1M sparse
        ln a/large hard
        ln -s a/large link
        mkfifo fifo
        setfattr -n user.etag -v 1 a/large a/deep/small a .
        chmod 444 locked/file && chmod 555 locked && chmod 750 . && chmod 4711 sparse
        find . -exec touch -h -d @1500000000.123456789 {} +
    )
}

# Everything that must survive. The root's own time is apart, as the last step sets it.
describe_folder() {
    (
        cd "$MNT" && stat -c '%a %u' . &&
            find . -mindepth 1 \( -type d -printf '%p %m %u %T@\n' -o -printf '%p %y %m %u %n %s %T@ %l\n' \) |
            sort && find . -type f -exec cksum {} + | sort &&
            find . ! -type l -print0 | sort -z | xargs -0 getfattr -d
    )
}

adopt() {
    "$EBBFS" adopt "$MNT" --yes "$@" 3>&- && note_daemon
}

# Nothing of ebbfs's is left: no store, and no note of one.
assert_no_trace() {
    assert_unmounted &&
        assert_equal "$(find "$XDG_CACHE_HOME" "$XDG_STATE_HOME" "${DISK:-$WORK}" -name 'ebbfs-store' -o \
            -name '.ebbfs-*' -o -name '*.partial' -o -path '*/mounts/*' 2>/dev/null)" ''
}
