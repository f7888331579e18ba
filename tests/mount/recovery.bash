# Loaded by the suites that run tests/recovery.
# shellcheck shell=bash

load helpers

# recovery ARGUMENT...: with the system's Python, for which Debian installs joblib and pip.
recovery() {
    TMPDIR=$WORK /usr/bin/python3 -B "$ROOT/tests/recovery/main.py" "$@" 3>&-
}
