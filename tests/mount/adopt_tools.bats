#!/usr/bin/env bats
# Builds: release
# Needs: root

load helpers

@test "a user's ~/.cache, filled by Go, pip, npm, Yarn and ccache, is adopted, halved and ejected" {
    as_user_with_fuse /usr/bin/python3 -B /mnt/project/tests/recovery/adoption.py
}
