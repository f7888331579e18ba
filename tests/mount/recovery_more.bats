#!/usr/bin/env bats
# The rest of recovery.bats, which would not fit in one suite's time.
# Builds: release

load recovery

@test "pip, virtual environments and pre-commit recover from eviction" {
    recovery pip venv pre-commit
}

@test "borg and restic recover from eviction" {
    recovery borg restic
}

@test "ccache, sccache and Maven recover from eviction" {
    recovery ccache sccache maven
}
