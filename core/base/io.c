#include "base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "base/cleanup.h"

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

/* One level of remove_tree(): returns 0 if the directory is now empty, or else 1 with `*fd` moved
 * down into a subdirectory that is not. */
static int empty_or_descend(int *fd, int flags)
{
    auto_closedir DIR *directory = directory_open(*fd, ".");
    if (!directory)
        return last_error();
    for (const char *name; (name = directory_next(directory));) {
        if (unlinkat(*fd, name, 0) == 0 ||
            (errno == EISDIR && unlinkat(*fd, name, AT_REMOVEDIR) == 0))
            continue;
        if (errno != ENOTEMPTY && errno != EEXIST)
            return last_error();
        fchmodat(*fd, name, 0700, 0);
        const int inner = openat(*fd, name, flags);
        if (inner < 0)
            return last_error();
        close(*fd);
        *fd = inner;
        return 1;
    }
    return 0;
}

/* It holds one descriptor whatever the depth. A mount point below gives EBUSY, and ends it. */
int remove_tree(int at, const char *name)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    auto_close int fd = openat(at, name, flags);
    if (fd < 0)
        return errno == ENOENT ? 0 : last_error();
    for (uint64_t depth = 1; depth > 0;) {
        const int result = empty_or_descend(&fd, flags);
        if (result < 0)
            return result;
        depth += result > 0 ? 1 : UINT64_MAX;
        if (result == 0 && depth > 0) {
            auto_close const int inner = fd;
            if ((fd = openat(inner, "..", flags)) < 0)
                return last_error();
        }
    }
    return unlinkat(at, name, AT_REMOVEDIR) < 0 ? last_error() : 0;
}
