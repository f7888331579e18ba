#!/usr/bin/env bats
# Real tools survive eviction between their runs and during them. See tests/recovery.
# The tools of a test run side by side, as they mostly wait for units to go quiet.
# Builds: release

load recovery

@test "Go, git and SQLite recover from eviction" {
    recovery go-modules go-build git-mirror git-clone sqlite sqlite-wal
}

@test "cargo and fontconfig recover from eviction" {
    recovery cargo-registry cargo-git cargo-target fontconfig
}

@test "npm and npx recover from eviction" {
    recovery npm npx node_modules
}

@test "Yarn, pnpm and joblib recover from eviction" {
    recovery yarn pnpm joblib
}

@test "each tool in the table is in some test" {
    tools=$(recovery --list)
    for tool in $tools; do
        grep -qE "^ +recovery( .*)? $tool( |$)" "$BATS_TEST_DIRNAME"/recovery*.bats ||
            fail "no test has $tool"
    done
}
