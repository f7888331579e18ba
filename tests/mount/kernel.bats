#!/usr/bin/env bats
# What the kernel remembers of names that have gone, and that telling it so never hangs.

load helpers

# Older kernels have no safe way to drop a name, as the manual says.
can_drop_names() {
    printf '6.18\n%s\n' "$(uname -r)" | sort -CV
}

assert_unresolvable() {
    can_drop_names || assert_gone "$1" || return
    assert_fails 'No such file' realpath -e "$MNT/$1" &&
        assert_fails 'No such file' python3 -c "import os; os.open('$MNT/$1', os.O_PATH)"
}

@test "an evicted key does not pass realpath or O_PATH" {
    mount_fs count_limit=2
    put_each 10 a b c
    settle
    assert_unresolvable a
    ctl_set trim.count 1
    assert_unresolvable b
}

@test "nor does a unit, or a name that a unit shared with a value outside it" {
    mount_fs
    mkdir -p "$MNT/packages/unit/inner"
    ctl_set evict whole packages
    put packages/unit/inner/a 10
    put outside 10
    ln "$MNT/outside" "$MNT/packages/unit/link"
    ctl_set ttl 1ms packages/unit/inner/a
    wait_until assert_control count 1
    assert_unresolvable packages/unit/link
    assert_unresolvable packages/unit
    assert_value outside 10
}

@test "a value that was cleared while open stops passing stat, and its descriptor works" {
    mount_fs
    mkdir "$MNT/d"
    put d/a 10
    exec 5<"$MNT/d/a"
    ctl_set clear all d
    wait_until test ! -e "$MNT/d/a"
    cmp - <(pattern d/a 10) <&5
}

# Each caller holds the directory's lock while it waits for the daemon, which meanwhile has names
# of open values to drop from that same directory.
@test "kill -9 always ends the daemon, and frees every caller" {
    for _ in 1 2 3 4 5 6; do
        mount_fs
        mkdir -p "$MNT/d"
        ctl_set ttl 1ms d
        python3 - "$MNT/d" "$(daemon_pid)" 3>&- <<'PYTHON'
import collections, itertools, os, signal, sys, threading
directory, daemon = sys.argv[1], int(sys.argv[2])
def churn(thread):
    held = collections.deque()
    try:
        for number in itertools.count():
            path = f'{directory}/{thread}.{number}'
            writer = os.open(path, os.O_WRONLY | os.O_CREAT)
            held.append(os.open(path, os.O_RDONLY))
            os.close(writer)
            if len(held) > 150:
                os.close(held.popleft())
            if (thread, number) == (0, 200):
                os.kill(daemon, signal.SIGKILL)
    except OSError:
        assert thread or number >= 200
threads = [threading.Thread(target=churn, args=(n,)) for n in range(1, 6)]
for thread in threads:
    thread.start()
churn(0)
PYTHON
        wait_until has_exited "$(daemon_pid)"
    done
    mount_fs
}
