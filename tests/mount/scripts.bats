#!/usr/bin/env bats
# The way in for a newcomer (scripts/run, meson install), and the test runner's arithmetic.
# Builds: release

load helpers

# counted STATUS LINE...: what the runner makes of this TAP.
counted() {
    printf '%s\n' "${@:2}" | awk -v status="$1" -f "$ROOT/scripts/lib/count-tap.awk"
}

# needing USES_APT PACKAGE...: need_packages, with what it would run as root written to "ran".
needing() {
    bash -c '
        source "$0/common.bash" && source "$0/packages.bash"
        eval "uses_apt() { $1; }"
        as_root() { echo "$*" >>ran; }
        sudo() { false; }
        need_packages "${@:2}"' "$ROOT/scripts/lib" "$@"
}

@test "scripts/run mounts, shows the limits, and suggests commands that work" {
    MNT="$WORK/my cache"
    mount_with "$ROOT/scripts/run" 'my cache' -o cost_limit=2G >printed
    grep -E 'cost_limit +2.0G' printed
    assert_control cost_limit $((2048 * MIB))

    sed '1,/^Try:/d' printed | bash -e >tried
    grep -x hello tried
    assert_unmounted
}

@test "scripts/run passes a refusal on" {
    assert_exits 2 Usage "$ROOT/scripts/run"
    assert_exits 2 'did you mean' "$ROOT/scripts/run" "$MNT" -o cost_limt=1G
    assert_unmounted
}

@test "meson install installs a working ebbfs" {
    meson install -C "$BUILD_DIR" --no-rebuild --destdir "$WORK/root"
    installed=$(find "$WORK/root" -path '*/bin/ebbfs')
    mount_with "$installed" mount "$STORE" "$MNT"
    put a 10
    assert_value a 10
}

@test "only missing packages are installed, and the user is told" {
    needing true bash
    test ! -e ran
    needing true bash absent-tool 2>said
    grep 'installing.*: absent-tool$' said
    grep 'noninteractive apt-get .* update$' ran
    grep 'install --no-install-recommends absent-tool$' ran
}

@test "without apt, missing packages are named" {
    assert_exits 1 absent-tool needing false bash absent-tool
    test ! -e ran
}

@test "the runner counts skipped, missing and crashed tests as failures" {
    assert_equal "$(counted 0 1..1 'ok 1 a' 1..1 'ok 1 b')" '2 0'
    assert_equal "$(counted 1 1..2 'ok 1 a' 'not ok 2 b')" '1 1'
    assert_equal "$(counted 0 1..2 'ok 1 a' 'ok 2 b # skip')" '1 1'
    assert_equal "$(counted 139 1..3 'ok 1 a')" '1 2'
    assert_equal "$(counted 1 1..1 'ok 1 a')" '1 1'
    assert_equal "$(counted 0 'no plan')" '0 1'
}

@test "it builds without libcurl, and then says that it has no shared tier" {
    CC=cc meson setup -Dcurl=disabled -Dwerror=true -Dbuildtype=plain "$WORK/bare" "$ROOT" >/dev/null
    ninja -C "$WORK/bare" ebbfs >/dev/null
    EBBFS=$WORK/bare/ebbfs assert_exits 1 'built without libcurl' mount_fs shared=http://127.0.0.1:1
    EBBFS=$WORK/bare/ebbfs mount_fs
    put_each 10 key
}
