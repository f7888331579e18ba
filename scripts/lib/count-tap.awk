# Reads one suite's TAP and prints "PASSED FAILED". Set `status` to the suite's exit status.
# Only a plain "ok" passes: a test that was skipped, or planned and never reported, has failed.

/^1\.\.[0-9]+/ { planned += substr($1, 4) }
/^not ok [0-9]/ { failed++ }
/^ok [0-9]/ { if (tolower($0) ~ /# *(skip|todo)/) failed++; else passed++ }

END {
    if (planned > passed + failed)
        failed = planned - passed
    # A leak report, say, comes after the last result and shows only in the status.
    if (!failed && (status != 0 || !passed || planned != passed))
        failed = 1
    print passed + 0, failed + 0
}
