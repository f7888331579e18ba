#!/usr/bin/env bats
# Real programs that know nothing of ebbfs, offline. The recipes are run from the manual itself.
# Builds: release

load helpers

sample_tree() {
    mkdir -p "$1/sub/deep"
    pattern small 100 >"$1/small"
    pattern large 300000 >"$1/sub/large"
    ln "$1/small" "$1/sub/deep/link"
    ln -s ../small "$1/sub/symlink"
    setfattr -n user.note -v hello "$1/small"
    chmod 640 "$1/sub/large"
}

@test "git commits, repacks and verifies" {
    mount_fs
    export HOME=$WORK
    sample_tree "$MNT/repo"
    git() { command git -C "$MNT/repo" -c user.name=test -c user.email=test@example.invalid "$@"; }
    git init -q
    for round in 1 2 3; do
        pattern "$round" 50000 >>"$MNT/repo/sub/large"
        git add -A
        git commit -qm "round $round"
    done
    git gc -q --prune=now
    remount_fs
    git fsck --strict
    assert_equal "$(git status --porcelain)$(git rev-list --count HEAD)" 3
}

@test "rsync -aHX and tar keep links, modes, times and xattrs" {
    mount_fs
    sample_tree tree
    rsync -aHX tree/ "$MNT/rsync/"
    mkdir "$MNT/tar"
    tar -C "$MNT/rsync" --xattrs --format=posix -cf - . | tar -C "$MNT/tar" --xattrs -xpf -
    remount_fs
    for copy in rsync tar; do
        assert_equal "$(rsync -aHXcn --delete --itemize-changes tree/ "$MNT/$copy/")" '' "$copy"
    done
}

@test "sqlite3 works in WAL mode, from several processes" {
    mount_fs
    sqlite3 "$MNT/db" 'PRAGMA journal_mode = WAL; CREATE TABLE t (x)'
    seq 3 | xargs -P 3 -I{} sqlite3 -cmd '.timeout 20000' "$MNT/db" \
        "$(printf 'INSERT INTO t VALUES (randomblob(9000));%.0s' {1..20})"
    remount_fs
    assert_equal "$(sqlite3 "$MNT/db" 'PRAGMA integrity_check; SELECT count(*) FROM t' | xargs)" 'ok 60'
}

@test "fio verifies what it wrote, through write, mmap and O_DIRECT" {
    mount_fs
    job=(--directory="$MNT" --rw=randwrite --bsrange=4k-96k --size=8m --verify=crc32c
        --name=plain --name=mapped --ioengine=mmap --name=direct --direct=1)
    fio "${job[@]}"
    remount_fs
    fio --verify_only "${job[@]}"
}

@test "the ccache recipe: the second build hits" {
    echo 'int main(void) { return 0; }' >main.c
    MNT=$WORK/.cache/ccache
    run_manual docs/recipes.md '## ccache'
    note_daemon
    HOME=$WORK ccache gcc -c main.c
    mv main.o first.o
    HOME=$WORK ccache gcc -c main.c
    cmp main.o first.o
    assert_contains "$(HOME=$WORK ccache --print-stats)" $'direct_cache_hit\t1'
    assert_number "$(ctl_get count)" -ge 2
}

@test "the npm recipe: a local tarball is added and verified" {
    mkdir package
    echo '{"name": "sample", "version": "1.0.0"}' >package/package.json
    tar -czf sample.tgz package
    MNT=$WORK/.cache/npm
    export npm_config_offline=true npm_config_update_notifier=false
    unset npm_config_cache NPM_CONFIG_CACHE NPM_CONFIG_USERCONFIG npm_config_userconfig
    run_manual docs/recipes.md '## npm'
    note_daemon
    HOME=$WORK npm cache add ./sample.tgz
    assert_contains "$(HOME=$WORK npm cache verify)" 'Content verified: 1'
    cmp sample.tgz "$(find "$MNT/_cacache/content-v2" -type f)"
}

@test "the download recipe fetches once, and never caches a failure" {
    MNT=$WORK/.cache/downloads
    echo first >source
    run_manual docs/recipes.md '## Downloads' "
        fetch 'file://$WORK/source' >one
        echo second >source
        fetch 'file://$WORK/source' >two
        fetch 'file://$WORK/absent' || echo failed >three"
    note_daemon
    assert_equal "$(cat one two three | xargs)" 'first first failed'
    assert_control count 1
}

@test "the recipe for moving a folder in keeps its files, and evicts the oldest first" {
    MNT=$WORK/.cache/thumbnails
    sample_tree "$MNT"
    touch -d '3 days ago' "$MNT/sub/large"
    cp -a "$MNT" original
    run_manual docs/recipes.md '## Moving'
    note_daemon
    assert_equal "$("$EBBFS" ls "$MNT" | head -n 1)" sub/large
    assert_equal "$(rsync -aHXcn --omit-dir-times --itemize-changes original/ "$MNT/")" ''
    [[ ! -e $MNT.old ]]
}
