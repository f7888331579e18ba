#!/usr/bin/env bats
# ebbfs as a system tool: mount(8), the installed files, the manual, and advice when it cannot start.
# The quoted commands are for another shell.
# shellcheck disable=SC2016
# Builds: release
# Needs: root

load helpers

# help_section HEADING: the first words of that part of --help.
help_section() {
    "$EBBFS" --help | sed -n "/^$1/,/^\$/s/^  \\([a-z_]*\\) .*/\\1/p" | grep .
}

# as_user_without SETUP [OPTIONS]: mounts as nobody, in a namespace where SETUP has hidden something.
as_user_without() {
    unshare --mount sh -ec 'exec 5<"$1"; mount -t tmpfs tmpfs /tmp; cat <&5 >/tmp/ebbfs; chmod 755 /tmp/ebbfs
        cd /; eval "$2"
        setpriv --reuid=65534 --regid=65534 --clear-groups /tmp/ebbfs mount /tmp/store /tmp/mnt -o "$3"' \
        - "$EBBFS" "$1" "${2-}"
}

# mount(8) looks for the program on the standard PATH only, so this runs in a namespace that has it.
@test "an fstab line mounts, findmnt shows the store, and plain umount works" {
    mkdir "$MNT"
    echo "$STORE $MNT fuse.ebbfs rw,noatime,nofail,_netdev,x-systemd.automount,cost_limit=1M 0 0" >fstab
    unshare --mount sh -ec 'mount -t tmpfs tmpfs /usr/local/bin; ln -s "$1" /usr/local/bin/ebbfs
        trap "umount -l mnt" EXIT
        mount --fstab fstab "$PWD/mnt"
        findmnt -no SOURCE,FSTYPE,OPTIONS mnt
        echo kept >mnt/a && sync mnt/a
        umount mnt
        mount -t fuse.ebbfs "$PWD/store" mnt
        cat mnt/a' - "$EBBFS" >printed 3>&-
    assert_contains "$(xargs <printed)" "$STORE fuse.ebbfs rw,nosuid,nodev,noatime,"
    assert_equal "$(tail -n 1 printed)" kept
    mount_fs
    assert_control cost_limit "$MIB"
}

@test "each thing that stops a mount comes with its remedy" {
    assert_exits 1 'modprobe fuse' as_user_without 'mount -t tmpfs tmpfs /dev'
    assert_exits 1 '--device /dev/fuse' as_user_without 'mount -t tmpfs tmpfs /dev'
    assert_exits 1 'mode 0666' as_user_without 'mount -t tmpfs tmpfs /dev; touch /dev/fuse'
    assert_exits 1 'package fuse3' as_user_without 'mount --bind /dev/null "$(command -v fusermount3)"'
    assert_exits 1 user_allow_other as_user_without 'mount --bind /dev/null /etc/fuse.conf' allow_other
    assert_exits 1 'SYS_ADMIN' setpriv --bounding-set=-sys_admin "$EBBFS" mount "$STORE" "$MNT"
    assert_exits 1 'ebbfs mount STORE' env -u HOME -u XDG_CACHE_HOME "$EBBFS" mount "$MNT"
    touch "$MNT/file"
    assert_exits 1 '-o nonempty' "$EBBFS" mount "$STORE" "$MNT"
    mount_fs nonempty
}

@test "the README's example prints what it says" {
    manual_block README.md '## Using' console >example
    script=$(sed -n 's/^\$ //p' example)
    env -u XDG_CACHE_HOME HOME="$WORK" PATH="$BUILD_DIR:$PATH" bash -ec "$script" >printed 3>&-
    diff <(grep -v '^\$ ' example) printed
    assert_equal "$(mounts_below "$WORK")" ''
}

@test "the man pages have every command, option, setting and control" {
    mount_fs
    text() { sed 's/\\f[A-Z]//g; s/\\f(..//g; s/\\f\[[A-Z]*\]//g; s/\\-/-/g' "$BUILD_DIR/docs/ebbfs.$1"; }
    text 1 >ebbfs.1
    text 7 >ebbfs.7
    commands=$(help_section Commands)
    for command in $commands; do
        grep -q "^ebbfs $command " ebbfs.1
        for option in $("$EBBFS" "$command" --help | sed '/^$/q' | grep -oE -- '--[a-z-]+' || true); do
            grep -q -- "$option" ebbfs.1
        done
    done
    names=$(ctl_get help | awk '/^  / { print $1 }')
    assert_contains "$names" "$(help_section Settings)"
    for name in $names; do
        grep -qE "(^|, )$name(,|$)" ebbfs.7 || fail "ebbfs.7 lacks $name"
    done
}

@test "an install has all its files, and bash completes from it" {
    meson install -C "$BUILD_DIR" --no-rebuild --quiet --destdir "$WORK/root"
    assert_equal "$(find root -type f -printf '%f\n' | sort | xargs)" \
        '_ebbfs ebbfs ebbfs ebbfs.1 ebbfs.7 ebbfs.h ebbfs.pc ebbfs@.service libebbfs.a libebbfs.so.0.1.0'
    completes() {
        bash -c 'source "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
            _ebbfs "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}"' \
            "$(find root -path '*/completions/ebbfs')" "$EBBFS" "$@"
    }
    assert_equal "$(completes t)" 'top ttl trim'
    assert_equal "$(completes delete --y)" '--yes'
    assert_equal "$(completes un)" 'unmount unpin'
    assert_equal "$(completes run --re)" '--refresh'
    assert_equal "$(completes trim --co)" '--count --cost'
    assert_equal "$(completes set dir age)" 'age_limit='
    assert_equal "$(completes mount dir -o ro,cost)" 'ro,cost_limit='
}
