# Assertions for the mount suites. Loaded by helpers.bash.
#
# bats ignores the status of `! command`, and of all but the last part of `a && b`:
# use assert_fails and separate lines.
# shellcheck shell=bash

fail() {
    printf '%s\n' "$*" >&2
    return 1
}

# assert_equal ACTUAL EXPECTED [WHAT]
assert_equal() {
    [[ $1 == "$2" ]] || fail "${3:+$3: }expected '$2', got '$1'"
}

# assert_number ACTUAL -lt|-le|-ge|-gt BOUND
assert_number() {
    test "$1" "$2" "$3" || fail "expected a number $2 $3, got '$1'"
}

# assert_contains TEXT PART, in any letter case.
assert_contains() {
    [[ ${1,,} == *"${2,,}"* ]] || fail "expected '$2' in: $1"
}

# assert_fails MESSAGE COMMAND...: it fails, and says MESSAGE on standard error.
assert_fails() {
    local errors
    if errors=$("${@:2}" 2>&1 >/dev/null 3>&-); then
        fail "expected a failure: ${*:2}"
    else
        assert_contains "$errors" "$1"
    fi
}

# assert_exits STATUS MESSAGE COMMAND...: the same, with that exit status.
assert_exits() {
    local errors status=0
    errors=$("${@:3}" 2>&1 >/dev/null 3>&-) || status=$?
    assert_equal "$status" "$1" "status of ${*:3} ($errors)" && assert_contains "$errors" "$2"
}

# assert_control NAME EXPECTED [KEY]
assert_control() {
    local value
    value=$(ctl_get "$1" "${3-}") && assert_equal "$value" "$2" "$1${3:+ of $3}"
}

# assert_stat FIELD EXPECTED
assert_stat() {
    assert_equal "$(stat_field "$1")" "$2" "$1"
}

# assert_json TEXT CONDITION: TEXT is one JSON value, for which the jq expression holds.
assert_json() {
    jq -ne --argjson json "$1" "\$json | $2" >/dev/null || fail "expected $2 of: $1"
}

# assert_keys [KEY...]: the mount holds exactly these values, given in sorted order.
assert_keys() {
    local found
    settle && found=$(find "$MNT" -type f -printf '%P\n') &&
        assert_equal "$(sort <<<"$found" | paste -sd ' ')" "$*" keys
}

# assert_value KEY SIZE: it holds what `put KEY SIZE` wrote.
assert_value() {
    cmp "$MNT/$1" <(pattern "$1" "$2")
}

# assert_gone KEY: test, stat, open and ls agree. Uses no control, which might help them agree.
assert_gone() {
    local path=$MNT/$1 listing
    [[ ! -e $path ]] || fail "test -e finds $1" || return
    assert_fails 'No such file' stat "$path" || return
    assert_fails 'No such file' cat "$path" || return
    listing=$(ls -A "${path%/*}") || return
    [[ $'\n'$listing$'\n' != *$'\n'"${path##*/}"$'\n'* ]] || fail "ls lists $1"
}
