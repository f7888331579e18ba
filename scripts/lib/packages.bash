# The packages that the scripts need, under Debian's names. Sourced after common.bash.
# shellcheck shell=bash disable=SC2034

BUILD_PACKAGES=(meson ninja-build pkg-config gcc libc6-dev libfuse3-dev fuse3 libsqlite3-dev
    libxxhash-dev libmd-dev libcurl4-openssl-dev libzstd-dev lowdown attr)
TEST_PACKAGES=(libcmocka-dev bats jq sqlite3 procps mount git rsync ccache npm fio curl
    e2fsprogs clang libclang-rt-dev g++ tmux acl openssl libfaketime)
# The tools that tests/recovery runs. Later versions of pnpm need a newer Node.js than Debian 12's.
TOOL_PACKAGES=(python3 python3-joblib python3-pip golang-go cargo pre-commit borgbackup
    restic sccache maven fontconfig)
SERVER_PACKAGES=(radosgw ceph-mon ceph-osd nginx)
NPM_PACKAGES=(yarn@1 pnpm@10)
PACKAGING_PACKAGES=(build-essential debhelper lintian)
BENCH_PACKAGES=(libcmocka-dev liblmdb-dev librocksdb-dev python3 bindfs mergerfs rclone ccache
    golang-go curl openssl strace)
LINT_PACKAGES=(libcmocka-dev liblmdb-dev librocksdb-dev clang clang-format clang-tidy shellcheck mypy)

# Looks for what a package provides instead of asking dpkg, so that it works on any distribution.
has_package() {
    case $1 in
    acl) has_command setfacl ;;
    attr) has_command setfattr ;;
    borgbackup) has_command borg ;;
    build-essential) dpkg -s build-essential ;;
    debhelper) has_command dh ;;
    fontconfig) has_command fc-cache ;;
    fuse3) has_command fusermount3 ;;
    golang-go) has_command go ;;
    maven) has_command mvn ;;
    python3-*) /usr/bin/python3 -c "import ${1#python3-}" ;;
    ninja-build) has_command ninja ;;
    e2fsprogs) PATH=$PATH:/sbin has_command mkfs.ext4 ;;
    libclang-rt-dev) compgen -G "$(clang -print-resource-dir)/lib/*/libclang_rt.fuzzer*.a" ;;
    procps) has_command pgrep ;;
    libc6-dev) gcc -E -include stdio.h -x c /dev/null ;;
    librocksdb-dev) gcc -E -include rocksdb/c.h -x c /dev/null ;;
    libcurl4-openssl-dev) pkg-config --exists libcurl ;;
    libfaketime) compgen -G '/usr/lib*/faketime/' || compgen -G '/usr/lib/*/faketime/' ;;
    libxxhash-dev | libmd-dev | libzstd-dev) pkg-config --exists "${1%-dev}" ;;
    lib*-dev) pkg-config --exists "${1:3:-4}" ;;
    *) has_command "$1" ;;
    esac &>/dev/null
}

uses_apt() {
    [[ -f /etc/debian_version ]] && has_command apt-get
}

apt_get() {
    quietly as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get -y -q -o DPkg::Lock::Timeout=300 "$@" </dev/null
}

# need_packages PACKAGE...: install those that are missing, or name them and exit.
need_packages() {
    local package missing=()
    for package; do
        has_package "$package" || [[ " ${missing[*]} " == *" $package "* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    uses_apt || die "install your distribution's equivalents of these Debian packages," \
        "then run this again: ${missing[*]}"
    ((EUID == 0)) || has_command sudo ||
        die "packages are missing and there is no sudo. As root: apt-get install ${missing[*]}"

    say "installing with apt-get: ${missing[*]}"
    # A fresh machine has no package lists, or stale ones. One broken source need not stop us.
    apt_get update || say "apt-get update failed; trying the lists that are there"
    apt_get install --no-install-recommends "${missing[@]}" ||
        die "could not install: ${missing[*]} (on Ubuntu, some are in the universe component)"
}

# need_npm_packages NAME@VERSION...: install these programs into build/npm, unless they are there.
need_npm_packages() {
    local package prefix=$ROOT/build/npm
    for package; do
        [[ ! -x $prefix/node_modules/.bin/${package%@*} ]] || continue
        say "installing with npm, into build/npm: $package"
        quietly npm install --prefix "$prefix" --ignore-scripts --no-audit --no-fund "$package" ||
            die "could not install $package"
    done
}

# need_servers: unpack Ceph and nginx into build/servers, with all that they need and this machine
# lacks. Installing them would enable their services, and some others.
need_servers() {
    local folder=$ROOT/build/servers package
    [[ ! -e $folder/complete ]] || return 0
    if ! uses_apt; then
        has_command radosgw && has_command nginx && return
        die "install your distribution's equivalents of: ${SERVER_PACKAGES[*]}"
    fi
    say "unpacking into build/servers: ${SERVER_PACKAGES[*]}"
    mkdir -p "$folder/debs"
    # shellcheck disable=SC2317
    wanted() {
        apt-get install --simulate --reinstall --no-install-recommends "${SERVER_PACKAGES[@]}" |
            awk '$1 == "Inst" { print $2 }' | xargs -r apt-get download -qq
    }
    (cd "$folder/debs" && { quietly wanted || { apt_get update && quietly wanted; }; }) ||
        die "could not download: ${SERVER_PACKAGES[*]}"
    for package in "$folder"/debs/*.deb; do
        dpkg-deb --extract "$package" "$folder" || die "could not unpack $package"
    done
    rm -r "$folder/debs" && touch "$folder/complete"
}
