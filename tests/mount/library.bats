#!/usr/bin/env bats
# The library as it is installed, and its store under a mount.
# Builds: release

load helpers

keys() {
    "$TOOLS/keys" "$STORE" "$@"
}

# Install under $WORK, and put the compiler's flags for that copy in `shared` and `static`.
install_library() {
    local pc prefix
    meson install -C "$BUILD_DIR" --no-rebuild --quiet --destdir "$WORK/root"
    pc=$(find "$WORK/root" -name ebbfs.pc)
    prefix=$WORK/root$(sed -n 's/^prefix=//p' "$pc")
    export PKG_CONFIG_PATH=${pc%/*} LD_LIBRARY_PATH=${pc%/*/*}
    flags() { pkg-config --define-variable=prefix="$prefix" --cflags --libs "$@" ebbfs; }
    read -ra shared < <(flags)
    read -ra static < <(flags --static | sed 's/-lebbfs/-l:libebbfs.a/')
}

# check_example HEADING: the C program under it prints the text that follows it in the manual.
check_example() {
    install_library
    manual_block docs/library.md "$1" c >example.c
    manual_block docs/library.md "$1" text >expected
    cc -std=c99 -Wall -Wextra -pedantic -Werror example.c -o example "${shared[@]}"
    XDG_CACHE_HOME=$WORK/caches ./example >printed
    diff expected printed
}

@test "the library and the mount share a store, one at a time" {
    pattern d/small 100 | keys set d/small
    pattern d/large 9M | keys set d/large
    mount_fs
    assert_value d/small 100
    assert_value d/large 9M
    assert_equal "$(getfattr --absolute-names --only-values -n user.origin "$MNT/d/small")" library
    assert_fails "process $(daemon_pid)" keys get d/small
    put shell 50K
    setfattr -n user.origin -v shell "$MNT/shell"
    echo more >>"$MNT/d/large"
    rm "$MNT/d/small"
    unmount_fs

    cmp <(keys get shell) <(pattern shell 50K)
    cmp <(keys get d/large) <(pattern d/large 9M; echo more)
    assert_equal "$(keys extended shell origin)" shell
    assert_fails 'No such file' keys get d/small
}

@test "the manual's example builds against an installed copy: as C, as C++ and statically" {
    install_library
    manual_block docs/library.md '#' c >example.c

    cc -std=c99 -Wall -Wextra -pedantic -Werror example.c -o c "${shared[@]}"
    c++ -x c++ -Wall -Wextra -pedantic -Werror example.c -o c++ "${shared[@]}"
    cc example.c -o static "${static[@]}"
    assert_equal "$(./c)" $'miss\nhello'
    assert_equal "$(./c++)" hello
    assert_equal "$(LD_LIBRARY_PATH='' ./static)" hello
    assert_contains "$(readelf -d c)" '[libebbfs.so.0]'
}

@test "the manual's example of asynchronous calls prints what it says" {
    check_example '## Asynchronous'
}

@test "the manual's example of streams prints what it says" {
    check_example '## Streams'
}

@test "the manual's example of a codec prints what it says, and a mount shows the encoded bytes" {
    check_example '## A codec'
    STORE=$WORK/caches/ebbfs/codec mount_fs
    assert_equal "$(cat "$MNT/greeting")" gigfgmgmgp
}

@test "the libraries export what the header declares, each of which has a test, and need no libfuse" {
    declared=$(cc -E -P "$ROOT/core/ebbfs.h" | grep -oP '\bebbfs_\w+(?<!_fn)(?=\()' | sort -u)
    exported() { nm --defined-only "$@" | awk 'NF == 3 { print $3 }' | sort; }
    assert_equal "$(exported -D "$BUILD_DIR/core/libebbfs.so")" "$declared"
    assert_equal "$(exported -g "$BUILD_DIR/core/libebbfs.a")" "$declared"
    tested=$(cat "$ROOT"/tests/unit/library_*_test.c | grep -oP '\bebbfs_\w+(?=\()' | sort -u)
    assert_equal "$tested" "$declared"
    assert_equal "$(ldd "$BUILD_DIR/core/libebbfs.so" | grep -c fuse)" 0
}
