#include "disk/store.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/io.h"
#include "base/numbers.h"
#include "disk/manifest.h"

#define MARKER "ebbfs-store"
#define MARKER_TEXT "ebbfs store, format "
#define CLEAN "clean"
#define RESERVE "reserve"
#define TAG "CACHEDIR.TAG"

/* Whoever finds the store taken should wait for an owner that is closing, but not for one that is
 * still serving. So the owner locks two bytes of the marker, and lets go of the second as it starts
 * to close. */
enum {
    OWNED_BYTE,
    SERVING_BYTE
};

/* After `umount` returns, the daemon takes a moment to notice, and longer to finish. */
#define WAIT_FOR_SERVING_OWNER SECOND
#define WAIT_FOR_CLOSING_OWNER (120 * SECOND)

static struct flock byte_lock(short type, off_t byte)
{
    return (struct flock){.l_type = type, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
}

static int set_lock(int fd, int command, short type, off_t byte)
{
    const struct flock lock = byte_lock(type, byte);
    return fcntl(fd, command, &lock) < 0 ? last_error() : 0;
}

/* The process that has the byte locked: 0 if it is in another namespace, -1 if there is none. */
static pid_t lock_holder(int fd, off_t byte)
{
    struct flock lock = byte_lock(F_WRLCK, byte);
    return fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK ? lock.l_pid : -1;
}

static void pause_briefly(void)
{
    const struct timespec pause = time_to_timespec(2 * MILLISECOND);
    nanosleep(&pause, NULL);
}

static int take_ownership(const struct store *store, struct ebbfs_error *error)
{
    const int64_t start = clock_steady();
    for (;; pause_briefly()) {
        const int result = set_lock(store->marker_fd, F_SETLK, F_WRLCK, OWNED_BYTE);
        if (result == 0)
            break;
        if (result != -EAGAIN && result != -EACCES)
            return fail(error, result, "cannot lock %s: %s", store->path, strerror(-result));

        const bool serving = lock_holder(store->marker_fd, SERVING_BYTE) >= 0;
        if (clock_steady() - start > (serving ? WAIT_FOR_SERVING_OWNER : WAIT_FOR_CLOSING_OWNER)) {
            return fail(error, -EBUSY,
                        "the store %s is in use by process %d; unmount or close it there first",
                        store->path, lock_holder(store->marker_fd, OWNED_BYTE));
        }
    }
    set_lock(store->marker_fd, F_SETLK, F_WRLCK, SERVING_BYTE);
    return 0;
}

void store_begin_closing(const struct store *store)
{
    set_lock(store->marker_fd, F_SETLK, F_UNLCK, SERVING_BYTE);
}

bool is_store(const char *path)
{
    auto_close const int directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    return directory >= 0 && faccessat(directory, MARKER, F_OK, 0) == 0;
}

int store_await_release(const char *path)
{
    auto_close const int directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    auto_close const int marker =
        directory < 0 ? -1 : openat(directory, MARKER, O_RDONLY | O_CLOEXEC);
    if (marker < 0)
        return last_error();
    /* The next owner may take the lock before we look again, so it might never be seen free. We
     * wait instead until this particular process no longer holds it. */
    const pid_t owner = lock_holder(marker, OWNED_BYTE);
    const int64_t start = clock_steady();
    for (; owner >= 0 && lock_holder(marker, OWNED_BYTE) == owner; pause_briefly()) {
        const bool serving = lock_holder(marker, SERVING_BYTE) >= 0;
        if (serving && clock_steady() - start > 10 * WAIT_FOR_SERVING_OWNER)
            return -EBUSY;
    }
    return 0;
}

/* The root of a fresh ext4 counts as empty. */
static int check_empty(int fd)
{
    auto_closedir DIR *directory = directory_open(fd, ".");
    if (!directory)
        return last_error();
    for (const char *name; (name = directory_next(directory));) {
        if (strcmp(name, "lost+found") != 0 && strcmp(name, MARKER) != 0)
            return -ENOTEMPTY;
    }
    return 0;
}

static int open_marker(struct store *store, bool create, struct ebbfs_error *error)
{
    const int flags = O_RDWR | O_NOFOLLOW | O_CLOEXEC;
    store->marker_fd = openat(store->fd, MARKER, flags);
    int result = store->marker_fd < 0 ? last_error() : 0;
    if (result == -ENOENT && !create)
        return fail(error, result, "%s is not an ebbfs store", store->path);
    if (result == -ENOENT && (result = check_empty(store->fd)) == 0) {
        store->is_new = true;
        store->marker_fd = openat(store->fd, MARKER, flags | O_CREAT, 0600);
        result = store->marker_fd < 0 ? last_error() : 0;
    }
    if (result == -ENOTEMPTY) {
        return fail(error, result,
                    "%s is not empty and is not an ebbfs store; choose a new or empty directory",
                    store->path);
    }
    if (result < 0)
        explain(error, "cannot open the store %s: %s", store->path, strerror(-result));
    return result;
}

int store_refuse_format(const char *path, int64_t format, struct ebbfs_error *error)
{
    return fail(error, -ENOTSUP,
                "the store %s has format %" PRId64 ", newer than the format %d that this ebbfs "
                "knows; upgrade ebbfs",
                path, format, STORE_FORMAT);
}

/* The marker's presence is what counts, so one that a crash left empty is simply rewritten. */
static int check_format(const struct store *store, struct ebbfs_error *error)
{
    char text[64] = "";
    const ssize_t length = pread(store->marker_fd, text, sizeof text - 1, 0);
    if (length == 0) {
        dprintf(store->marker_fd, MARKER_TEXT "%d\n", STORE_FORMAT);
        fsync(store->marker_fd);
    }
    if (strncmp(text, MARKER_TEXT, strlen(MARKER_TEXT)) != 0)
        return 0;
    const int64_t format = strtoll(text + strlen(MARKER_TEXT), NULL, 10);
    return format > STORE_FORMAT ? store_refuse_format(store->path, format, error) : 0;
}

static int open_folder(struct store *store, const char *name, int *fd)
{
    if (mkdirat(store->fd, name, 0700) == 0)
        store->was_clean = false;
    else if (errno != EEXIST)
        return last_error();
    *fd = openat(store->fd, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    return *fd < 0 ? last_error() : 0;
}

static int open_root(struct store *store, const char *path, bool create)
{
    const int result = create ? make_directories(path, 0700) : 0;
    if (result < 0)
        return result;
    store->path = realpath(path, NULL);
    if (store->path)
        store->fd = open(store->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return store->fd < 0 ? last_error() : 0;
}

int store_open(struct store *store, const char *path, bool create, struct ebbfs_error *error)
{
    *store = STORE_CLOSED;
    int result = open_root(store, path, create);
    if (result < 0)
        return fail(error, result, "cannot open the store %s: %s", path, strerror(-result));
    if ((result = open_marker(store, create, error)) < 0 ||
        (result = take_ownership(store, error)) < 0 || (result = check_format(store, error)) < 0)
        return result;

    store->was_clean = faccessat(store->fd, CLEAN, F_OK, 0) == 0;
    result = fchmod(store->fd, 0700) < 0 ? last_error() : 0;
    if (result < 0 || (result = open_folder(store, "files", &store->files_fd)) < 0 ||
        (result = open_folder(store, "trash", &store->trash_fd)) < 0)
        return fail(error, result, "cannot set up the store %s: %s", path, strerror(-result));
    return 0;
}

void store_close(struct store *store)
{
    cleanup_descriptor(&store->trash_fd);
    cleanup_descriptor(&store->files_fd);
    cleanup_descriptor(&store->fd);
    cleanup_descriptor(&store->marker_fd);
    free(store->path);
    *store = STORE_CLOSED;
}

/* Backup programs skip a directory that has this file. The store works without it. */
static void add_tag(const struct store *store)
{
    static const char text[] = "Signature: 8a477f597d28d172789f06886806bc55\n# An ebbfs store.\n";
    auto_close const int fd = openat(store->fd, TAG, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    if (fd >= 0 && write_fully(fd, text, sizeof text - 1, 0) < 0)
        unlinkat(store->fd, TAG, 0);
}

int store_mark_in_use(const struct store *store)
{
    add_tag(store);
    if (unlinkat(store->fd, CLEAN, 0) < 0 && errno != ENOENT)
        return last_error();
    return fsync(store->fd) < 0 ? last_error() : 0;
}

static bool is_same_file(int fd, int at, const char *name)
{
    struct stat opened;
    struct stat named;
    return fstat(fd, &opened) == 0 && fstatat(at, name, &named, 0) == 0 &&
           opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

static bool is_missing(int at, const char *name)
{
    return faccessat(at, name, F_OK, 0) < 0 && errno == ENOENT;
}

bool store_is_deleted(const struct store *store)
{
    struct stat marker;
    return (fstat(store->marker_fd, &marker) == 0 && marker.st_nlink == 0) ||
           is_missing(store->fd, "files") || is_missing(store->fd, MANIFEST_NAME);
}

static int64_t last_change(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 ? time_from_timespec(status.st_ctim) : 0;
}

/* `rm -r` fails on a directory that fills again under it, so it is given time to finish. */
static void await_end_of_deletion(const struct store *store)
{
    const struct timespec pause = time_to_timespec(100 * MILLISECOND);
    for (int pauses = 0; pauses < 100; pauses++) {
        const int64_t root = last_change(store->fd);
        const int64_t files = last_change(store->files_fd);
        nanosleep(&pause, NULL);
        if (root == last_change(store->fd) && files == last_change(store->files_fd))
            return;
    }
}

static int reopen(int fd, int at, const char *name, int flags)
{
    auto_close const int fresh = openat(at, name, flags | O_NOFOLLOW | O_CLOEXEC, 0600);
    return fresh < 0 || dup3(fresh, fd, O_CLOEXEC) < 0 ? last_error() : 0;
}

static int remake_folder(int fd, int at, const char *name)
{
    if (mkdirat(at, name, 0700) < 0 && errno != EEXIST)
        return last_error();
    return reopen(fd, at, name, O_RDONLY | O_DIRECTORY);
}

static int remake_root(const struct store *store)
{
    if (is_same_file(store->fd, AT_FDCWD, store->path))
        return 0;
    int result = make_directories(store->path, 0700);
    if (result < 0)
        return result;
    auto_close const int fd = open(store->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if ((result = fd < 0 ? last_error() : check_empty(fd)) < 0)
        return result;
    return fchmod(fd, 0700) < 0 || dup3(fd, store->fd, O_CLOEXEC) < 0 ? last_error() : 0;
}

int store_remake(const struct store *store)
{
    await_end_of_deletion(store);
    int result = remake_root(store);
    if (result == 0 && !is_same_file(store->marker_fd, store->fd, MARKER))
        result = reopen(store->marker_fd, store->fd, MARKER, O_RDWR | O_CREAT | O_EXCL);
    if (result < 0 || (result = take_ownership(store, NULL)) < 0 ||
        (result = check_format(store, NULL)) < 0 ||
        (result = remake_folder(store->files_fd, store->fd, "files")) < 0 ||
        (result = remake_folder(store->trash_fd, store->fd, "trash")) < 0)
        return result;
    store_restore_reserve(store);
    return store_mark_in_use(store);
}

int store_mark_clean(const struct store *store)
{
    /* An open after a clean close does not look for stray files. So the deletions are synced first,
     * or a file that came back after a power cut would stay for ever. */
    if (fsync(store->files_fd) < 0)
        return last_error();
    auto_close const int fd = openat(store->fd, CLEAN, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    return fd < 0 ? last_error() : 0;
}

int store_sync_files(const struct store *store)
{
    return syncfs(store->fd) < 0 ? last_error() : 0;
}

int store_disk(const struct store *store, struct disk *disk)
{
    struct statvfs status;
    *disk = (struct disk){0};
    if (fstatvfs(store->fd, &status) < 0)
        return last_error();
    disk->size = (uint64_t)status.f_blocks * status.f_frsize;
    disk->free = (uint64_t)status.f_bavail * status.f_frsize;
    disk->inodes = status.f_files;
    disk->free_inodes = status.f_favail;
    return 0;
}

bool store_release_reserve(const struct store *store)
{
    return unlinkat(store->fd, RESERVE, 0) == 0;
}

void store_restore_reserve(const struct store *store)
{
    struct disk disk;
    auto_close const int fd = openat(store->fd, RESERVE, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0 || store_disk(store, &disk) < 0)
        return;
    const uint64_t wanted = min_u64(MIB, disk.size / 8);
    if (fallocate(fd, 0, 0, (off_t)wanted) < 0 && disk.free > 0)
        fallocate(fd, 0, 0, (off_t)min_u64(wanted, disk.free));
}

static uint64_t blocks_in(int at, const char *folder)
{
    uint64_t bytes = 0;
    auto_closedir DIR *directory = directory_open(at, folder);
    for (const char *name; directory && (name = directory_next(directory));) {
        struct stat status;
        if (fstatat(dirfd(directory), name, &status, AT_SYMLINK_NOFOLLOW) == 0)
            bytes += (uint64_t)status.st_blocks * 512;
    }
    return bytes;
}

uint64_t store_overhead(const struct store *store)
{
    return blocks_in(store->fd, ".") + blocks_in(store->trash_fd, ".");
}
