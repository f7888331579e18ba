#include "base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/cleanup.h"

enum {
    COPY_STEP = 128 * 1024
};

int last_error(void)
{
    const int error = errno;
    if (error <= 0)
        return -EIO;
    return error == EDQUOT ? -ENOSPC : -error;
}

int read_fully(int fd, void *bytes, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        const ssize_t count = pread(fd, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (count == 0)
            return -ENODATA;
        if (count < 0 && errno != EINTR)
            return last_error();
        done += count > 0 ? (size_t)count : 0;
    }
    return 0;
}

int write_fully(int fd, const void *bytes, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        const ssize_t count =
            pwrite(fd, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (count < 0 && errno != EINTR)
            return last_error();
        done += count > 0 ? (size_t)count : 0;
    }
    return 0;
}

int read_up_to(int fd, size_t limit, struct buffer *out)
{
    for (char piece[16384]; limit > 0;) {
        const ssize_t count = read(fd, piece, limit < sizeof piece ? limit : sizeof piece);
        if (count < 0 && errno == EINTR)
            continue;
        if (count <= 0)
            return count < 0 ? last_error() : 0;
        buffer_append(out, piece, (size_t)count);
        if (out->failed)
            return -ENOMEM;
        limit -= (size_t)count;
    }
    return 0;
}

bool read_text(const char *path, char *text, size_t size)
{
    auto_close const int fd = open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t length = fd < 0 ? -1 : read(fd, text, size - 1);
    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

int make_directories(const char *path, mode_t mode)
{
    auto_free char *prefix = strdup(path);
    if (!prefix)
        return -ENOMEM;
    for (char *end = prefix + strspn(prefix, "/"); *end; end += strspn(end, "/")) {
        end = strchrnul(end, '/');
        const char separator = *end;
        *end = '\0';
        if (mkdir(prefix, mode) < 0 && errno != EEXIST)
            return last_error();
        *end = separator;
    }
    return 0;
}

DIR *directory_open(int at, const char *name)
{
    auto_close int fd = openat(at, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    DIR *directory = fd < 0 ? NULL : fdopendir(fd);
    if (directory)
        take_fd(&fd);
    return directory;
}

const char *directory_next(DIR *directory)
{
    for (const struct dirent *entry; (entry = readdir(directory));) {
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            return entry->d_name;
    }
    return NULL;
}

int user_directory(const char *variable, const char *below_home, struct buffer *path)
{
    const char *given = secure_getenv(variable);
    const char *home = secure_getenv("HOME");
    /* The XDG specification says to ignore a relative path. */
    if (given && given[0] == '/')
        buffer_printf(path, "%s/ebbfs", given);
    else if (home && home[0] == '/')
        buffer_printf(path, "%s/%s/ebbfs", home, below_home);
    else
        return -ENOENT;
    return path->failed ? -ENOMEM : 0;
}

int user_cache_directory(struct buffer *path)
{
    return user_directory("XDG_CACHE_HOME", ".cache", path);
}

int remove_tree(int at, const char *name)
{
    auto_buffer struct buffer path = {0};
    if (at != AT_FDCWD && name[0] != '/')
        buffer_printf(&path, "/proc/self/fd/%d/", at);
    buffer_add(&path, name);
    char *const roots[] = {path.bytes, NULL};
    FTS *walk = path.failed
                    ? NULL
                    : fts_open(roots, FTS_PHYSICAL | FTS_NOCHDIR | FTS_NOSTAT | FTS_XDEV, NULL);
    int result = walk ? 0 : -ENOMEM;
    for (const FTSENT *entry; result == 0 && (entry = fts_read(walk));) {
        if (entry->fts_info == FTS_D)
            chmod(entry->fts_path, 0700);
        else if (remove(entry->fts_path) < 0 && errno != ENOENT)
            result = last_error();
    }
    if (walk)
        fts_close(walk);
    return result;
}

int copy_sparse(int from, int to, uint64_t size)
{
    auto_free char *piece = malloc(COPY_STEP);
    int result = piece ? 0 : -ENOMEM;
    for (uint64_t at = 0; at < size && result == 0; at += COPY_STEP) {
        const size_t count = size - at < COPY_STEP ? size - at : COPY_STEP;
        result = read_fully(from, piece, count, at);
        if (result == 0 && (piece[0] != 0 || memcmp(piece, piece + 1, count - 1) != 0))
            result = write_fully(to, piece, count, at);
    }
    return result == 0 && ftruncate(to, (off_t)size) < 0 ? last_error() : result;
}
