#!/usr/bin/env bats
# tests/recovery does catch faults: each tool loses the one file that it cannot do without.
# Builds: release

load recovery

@test "without the built-in rules, Yarn, joblib and SQLite give wrong results" {
    recovery --weakness shows --options builtin_rules=off yarn joblib sqlite
}

@test "without the built-in rules, Go, cargo, npx, git, pre-commit and borg stay broken" {
    recovery --weakness shows --options builtin_rules=off \
        go-modules cargo-registry npx git-mirror pre-commit borg
}

@test "with the built-in rules, the same evictions do no harm" {
    recovery --weakness mended
}
