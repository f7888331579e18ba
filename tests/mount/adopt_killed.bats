#!/usr/bin/env bats
# adopt and eject, killed before each of their steps in turn.
# Builds: release
# Needs: root

load helpers
load folders

# killed_at STEP ARGUMENTS...: succeeds if the command was killed, and fails if it got through.
killed_at() {
    local status=0
    # Without these rights root is stopped by a read-only directory, as any other user is.
    KILL_SHIM=$1 setpriv --bounding-set=-dac_override,-dac_read_search \
        env LD_PRELOAD="$BUILD_DIR/tests/libkill_shim.so" "$EBBFS" "${@:2}" &>said 3>&- || status=$?
    ((status == 0 || status == 137)) || fail "$(<said)" || exit
    ((status == 137))
}

@test "adopt, run again, gives the same tree" {
    make_folder
    before=$(describe_folder)
    for ((step = 1; ; step++)); do
        killed_at "$step" adopt "$MNT" --yes || break
        adopt >/dev/null
        assert_equal "$(describe_folder)" "$before" "after a kill at step $step"
        "$EBBFS" eject "$MNT" >/dev/null
        assert_no_trace
    done
    assert_number "$step" -gt 30
}

@test "eject, run again, gives the same tree" {
    make_folder
    before=$(describe_folder)
    for ((step = 1; ; step++)); do
        adopt >/dev/null
        killed_at "$step" eject "$MNT" || break
        "$EBBFS" eject "$MNT" >/dev/null
        assert_equal "$(describe_folder)" "$before" "after a kill at step $step"
        assert_no_trace
    done
    assert_number "$step" -gt 30
}
