# Loaded by every mount suite. Each test starts in an empty $WORK, with the paths $STORE and $MNT
# chosen and nothing mounted. A KEY below is a path under $MNT.
# shellcheck shell=bash

# shellcheck source=scripts/lib/common.bash
source "$BATS_TEST_DIRNAME/../../scripts/lib/common.bash"
load assertions
load lifecycle

BUILD_DIR=$ROOT/build/${EBBFS_BUILD:-release}
export EBBFS=$BUILD_DIR/ebbfs TOOLS=$BUILD_DIR/tests/tools
export KIB=1024 MIB=$((1024 * 1024))
# Tests match the C library's error texts, and sort keys by bytes.
export LC_ALL=C

# --- Waiting

# wait_until COMMAND...: poll until it succeeds, for at most 20 seconds.
wait_until() {
    local deadline=$((SECONDS + 20))
    until "$@" &>/dev/null; do
        if ((SECONDS > deadline)); then
            "$@" || fail "gave up waiting for: $*"
            return
        fi
        sleep 0.02
    done
}

now_ms() {
    echo $((${EPOCHREALTIME/./} / 1000))
}

# --- Values

# pattern SEED SIZE: bytes that differ for each seed and never repeat, so misplaced data shows.
pattern() {
    local sum
    sum=$(cksum <<<"$1")
    seq "${sum%% *}" inf 2>/dev/null | head -c "$2"
}

# put KEY SIZE
put() {
    pattern "$1" "$2" >"$MNT/$1"
}

# put_each SIZE KEY..., each published before the next is begun.
put_each() {
    local key
    for key in "${@:2}"; do
        put "$key" "$1" && settle || return
    done
}

# put_many PREFIX COUNT BYTES: PREFIX0000, PREFIX0001 and so on, from one process at full speed.
put_many() {
    head -c $(($2 * $3)) /dev/zero | split -b "$3" -d -a 4 - "$MNT/$1"
}

# use KEY...: read each.
use() {
    (cd "$MNT" && cat -- "$@" >/dev/null)
}

# --- Controls

# ctl_get NAME [KEY]
ctl_get() {
    getfattr --absolute-names --only-values -n "user.ebbfs.$1" "$MNT/${2-}"
}

# ctl_set NAME VALUE [KEY]. VALUE may hold octal escapes such as \000.
ctl_set() {
    # Without the quotes, setfattr decodes a value that starts with 0s or 0x.
    setfattr -n "user.ebbfs.$1" -v "\"$2\"" "$MNT/${3-}"
}

# stat_field FIELD, such as count or evictions_by_cause.age. Fails if there is none.
stat_field() {
    ctl_get stats | jq -ner "input | .$1"
}

# Publishing follows close by a moment; any control takes the earlier closes in.
settle() {
    ctl_get count >/dev/null
}

# df_field COLUMN PATH, in bytes or inodes.
df_field() {
    df -B1 --output="$1" "$2" | awk 'NR == 2 { print $1 }'
}

store_size() {
    du -sB1 "$STORE" | cut -f1
}

# --- Mounts and daemons

is_mounted() {
    mounts_below "$WORK" | grep -qxF "$MNT"
}

assert_unmounted() {
    ! is_mounted || fail "$MNT is mounted"
}

# mount_with COMMAND...: run a command that mounts $MNT, and note the daemon for the teardown.
mount_with() {
    "$@" 3>&- && note_daemon
}

# Not with jq, which is slow to start, since every test comes here twice.
note_daemon() {
    [[ $(ctl_get stats) =~ \"pid\":\ *([0-9]+) ]] || fail "no daemon answers at $MNT" || return
    DAEMON_PID=${BASH_REMATCH[1]}
    start_time "$DAEMON_PID" >"$STATE/daemons/$DAEMON_PID" || true
}

# mount_fs [OPTIONS]
mount_fs() {
    mount_with "$EBBFS" mount "$STORE" "$MNT" ${1:+-o "$1"}
}

# mount_foreground [OPTIONS]: with -f, as a child that `wait` can ask. It logs to $WORK/log.
mount_foreground() {
    env --default-signal=INT "$EBBFS" mount "$STORE" "$MNT" -f ${1:+-o "$1"} 2>"$WORK/log" 3>&- &
    wait_until is_mounted && note_daemon
}

unmount_fs() {
    "$EBBFS" unmount "$MNT"
}

# remount_fs [OPTIONS]
remount_fs() {
    unmount_fs && mount_fs "${1-}"
}

daemon_pid() {
    echo "$DAEMON_PID"
}

# daemon_status FIELD, from /proc.
daemon_status() {
    awk -v name="$1:" '$1 == name { print $2 }' "/proc/$DAEMON_PID/status"
}

# daemon_memory VmRSS|VmHWM: resident bytes, now or at their peak.
daemon_memory() {
    local kib
    kib=$(daemon_status "$1") && echo $((${kib:?} * KIB))
}

# A zombie counts: in a container, nothing may be there to reap an orphan.
has_exited() {
    ! grep -qs '^State:.[^ZX]' "/proc/$1"/task/*/status
}

kill_daemon() {
    kill -KILL "$DAEMON_PID" && wait_until has_exited "$DAEMON_PID"
}

require_root() {
    ((EUID == 0)) || fail "this test needs root; scripts/test runs it through sudo"
}

# small_disk SIZE: put $STORE on a tmpfs of that size, at $DISK.
small_disk() {
    DISK=$WORK/disk STORE=$WORK/disk/store
    require_root && mkdir "$DISK" && mount -t tmpfs -o "size=$1" tmpfs "$DISK"
}

# as_nobody COMMAND...: runs in $MNT, since that user cannot walk the path to it.
as_nobody() {
    require_root && (cd "$MNT" && setpriv --reuid=65534 --regid=65534 --clear-groups "$@")
}

# as_user_with_fuse COMMAND...: as nobody, who can mount there through a /dev/fuse of its own, as in
# a container. The project is at /mnt/project, and the user's home is empty. All of it, and all that
# the command started, goes when it ends.
# shellcheck disable=SC2016
as_user_with_fuse() {
    require_root && unshare --mount --pid --fork --kill-child --mount-proc sh -ec '
        # Its copies of the mounts of other suites would keep those from ending.
        findmnt -rno TARGET | grep /bats-run- | xargs -r umount -lc || true
        exec 5<"$1"; mount -t tmpfs tmpfs /mnt; mkdir /mnt/project /mnt/home; chown 65534 /mnt/home
        mount --no-canonicalize --bind /proc/self/fd/5 /mnt/project; exec 5<&-
        mknod -m 666 /mnt/fuse c 10 229; mount --bind /mnt/fuse /dev/fuse
        export HOME=/mnt/home TMPDIR=/mnt/home EBBFS=/mnt/project${EBBFS#"$1"}; cd /mnt/home; shift
        unset XDG_CACHE_HOME XDG_STATE_HOME
        setpriv --reuid=65534 --regid=65534 --clear-groups "$@"' - "$ROOT" "$@" 3>&-
}

# --- The manual

# manual_block FILE HEADING [LANGUAGE]: the first code block after the line that starts with HEADING.
manual_block() {
    awk -v heading="$2" -v fence="\`\`\`${3:-sh}" '
        index($0, heading) == 1 { found = 1 }
        inside && /^```/ { exit }
        inside { print }
        found && $0 == fence { inside = 1 }
        END { exit !inside }' "$ROOT/$1"
}

# run_manual FILE HEADING [MORE]: run that block, and then MORE, as a user whose home is $WORK.
run_manual() {
    local block
    block=$(manual_block "$1" "$2") &&
        env -u XDG_CACHE_HOME HOME="$WORK" PATH="$BUILD_DIR:$PATH" bash -ec "$block"$'\n'"${3-}" 3>&-
}
