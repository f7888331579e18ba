#!/usr/bin/env bats
# Shell tools behave on the mount as on any directory.

load helpers

# like_plain SCRIPT: it prints the same and leaves the same tree here as in a plain directory,
# and the tree survives a remount.
like_plain() {
    mkdir plain
    export -f pattern
    (cd plain && bash -ec "$1") >expected
    mount_fs
    (cd "$MNT" && bash -ec "$1") >actual
    diff expected actual
    diff -r --no-dereference plain "$MNT"
    remount_fs
    diff -r --no-dereference plain "$MNT"
    diff <(describe plain) <(describe "$MNT")
}

describe() {
    find "$1" -mindepth 1 \( -type d -printf '%P %M\n' -o -printf '%P %M %U %s\n' \) | sort
}

@test "echo, cat, overwrite and append" {
    like_plain '
        echo hello >a; cat a
        echo a longer line >a; cat a
        echo short >a; cat a
        echo more >>a; cat a
        echo new >>b; cat b'
}

@test "an empty file is a value" {
    like_plain ': >empty; wc -c empty'
    assert_control count 1
    assert_control cost 0
}

@test "writes at any offset, in small values and large" {
    # shellcheck disable=SC2016
    like_plain '
        for size in 100 20480 20481 300000 9000000; do
            pattern a $size >$size
            for offset in 0 50 $((size - 3)) $((size + 5000)); do
                printf patched | dd of=$size oflag=seek_bytes seek=$offset conv=notrunc status=none
                cksum $size
            done
        done'
}

@test "truncate cuts and extends with zeros, across inline_threshold" {
    # shellcheck disable=SC2016
    like_plain '
        pattern a 100000 >a
        for size in 50000 20481 20480 10 30000 0 5; do truncate -s $size a; cksum a; done'
}

@test "appending grows a value from inline to a file" {
    # shellcheck disable=SC2016
    like_plain 'for part in 1 2 3 4 5; do pattern $part 9000 >>a; cksum a; done'
}

@test "a value from an earlier mount can be edited and appended to" {
    mount_fs
    mkdir plain
    for size in 100 300000; do
        pattern a "$size" | tee "plain/$size" >"$MNT/$size"
    done
    remount_fs
    for file in {plain,"$MNT"}/{100,300000}; do
        printf patched | dd of="$file" bs=1 seek=10 conv=notrunc status=none
        echo more >>"$file"
    done
    remount_fs
    diff -r plain "$MNT"
}

@test "mkdir, cp -r, find and rm -r" {
    like_plain '
        mkdir -p a/b/c a/empty; echo 1 >a/one; echo 2 >a/b/c/two
        cp -r a copy; find . | sort
        rm -r a/b; rmdir a/empty; rm copy/one; find . | sort'
    assert_control count 2
    assert_control cost 4
}

@test "mv renames files and directories, and replaces a value" {
    like_plain '
        mkdir -p d/sub e; echo 1 >a; echo 22 >b; echo 333 >d/sub/c
        mv a renamed; mv renamed b; cat b
        mv d e/moved; mv b e/moved/sub/; find . | sort'
    assert_control count 2
    assert_control cost 6
}

@test "mv carries a value in from another file system, and out again" {
    mount_fs
    pattern a 50000 >outside
    mv outside "$MNT/a"
    assert_value a 50000
    mv "$MNT/a" back
    cmp back <(pattern a 50000)
    assert_keys
}

@test "ls -l shows modes, sizes and times" {
    like_plain '
        echo hello >a; pattern b 30000 >b; mkdir d; chmod 640 a; chmod 755 b; chmod 700 d
        touch -d @1000000000.5 a b; ls -l --full-time a b'
    assert_equal "$(stat -c %.1Y "$MNT/a")" 1000000000.5
}

@test "writing moves the modification time" {
    mount_fs
    put a 10
    touch -d @1000000000 "$MNT/a"
    echo more >>"$MNT/a"
    assert_number "$(stat -c %Y "$MNT/a")" -ge $((EPOCHSECONDS - 60))
}

@test "keys are case-sensitive and may hold any bytes" {
    # shellcheck disable=SC2016
    like_plain '
        for key in key KEY "a b" -dash "q\"; --" "$(printf "new\nline")" "$(printf "\377\376")" \
            "$(printf %0255d 0)"; do
            printf %s "$key" >"./$key"
        done
        ls -b'
    assert_control count 8
}

@test "directories and symbolic links are kept but not counted" {
    like_plain 'mkdir d; echo 1 >d/a; ln -s d/a link; cat link; readlink link'
    assert_control count 1
    assert_control cost 2
}

@test "a long directory lists each key once" {
    mount_fs
    put_many key 1500 1
    diff <(ls "$MNT") <(seq -f key%04g 0 1499)
    find "$MNT" -type f -delete
    assert_keys
}

@test "mistakes get the usual errors" {
    mount_fs
    mkdir -p "$MNT/d/sub" "$MNT/other"
    put a 1
    assert_fails 'No such file' cat "$MNT/missing"
    assert_fails 'No such file' touch "$MNT/missing/a"
    assert_fails 'File exists' mkdir "$MNT/d"
    assert_fails 'not empty' rmdir "$MNT/d"
    assert_fails 'not empty' mv -T "$MNT/other" "$MNT/d"
    assert_fails 'Not a directory' touch "$MNT/a/b"
    assert_fails 'too long' touch "$MNT/$(printf %0256d 0)"
    assert_keys a
}
