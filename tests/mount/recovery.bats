#!/usr/bin/env bats
# Real tools survive eviction between their runs and during them. See tests/recovery.
# The tools of a test run side by side, as they mostly wait for units to go quiet.
# Builds: release

load recovery

@test "Go and SQLite recover from eviction" {
    recovery go-modules go-build sqlite sqlite-wal
}

@test "cargo's home recovers from eviction" {
    recovery cargo-registry cargo-git
}

@test "cargo's target and git recover from eviction" {
    recovery cargo-target git-mirror git-clone
}

@test "npm and npx recover from eviction" {
    recovery npm npx
}

@test "Yarn and pnpm recover from eviction" {
    recovery yarn pnpm
}

@test "each tool in the table is in some test" {
    tools=$(recovery --list)
    for tool in $tools; do
        grep -qE "^ +recovery( .*)? $tool( |$)" "$BATS_TEST_DIRNAME"/recovery*.bats ||
            fail "no test has $tool"
    done
}
