#!/usr/bin/env bats
# The rest of recovery.bats, which would not fit in one suite's time.
# Builds: release

load recovery

@test "pip and virtual environments recover from eviction" {
    recovery pip venv
}

@test "pre-commit, joblib and node_modules recover from eviction" {
    recovery pre-commit joblib node_modules
}

@test "borg and restic recover from eviction" {
    recovery borg restic
}

@test "ccache and sccache recover from eviction" {
    recovery ccache sccache
}

@test "Maven and fontconfig recover from eviction" {
    recovery maven fontconfig
}
