#!/usr/bin/env bats
# kill -9 on a supervised mount, with writers and readers running throughout.
# Builds: release

load helpers
load supervision

survives() {
    local kills=${EBBFS_TEST_KILLS:-25} counts operations failed lost
    counts=$("$TOOLS/survivors" "$MNT" "$kills" "${EBBFS_TEST_SEED:-1}" 3>&-)
    read -r operations failed lost ABORTED <<<"$counts"
    echo "# $kills kills: $operations operations, $failed calls failed, $lost keys lost" >&3
    assert_number "$failed" -gt 0
    assert_number "$lost" -gt 0
    assert_stat restarts "$kills"
    unmount_fs
    "$EBBFS" check "$STORE"
}

@test "kills tear nothing, hang nothing, and lose no write in silence" {
    mount_supervised commit_interval=20ms
    survives
    assert_equal "$ABORTED" 0
}

@test "nor on a kernel that cannot send requests again, where calls under way fail" {
    LD_PRELOAD=$BUILD_DIR/tests/libold_kernel_shim.so mount_supervised commit_interval=20ms
    SURVIVORS_WITHOUT_RESEND=1 survives
    assert_number "$ABORTED" -gt 0
}
