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

int user_cache_directory(struct buffer *path)
{
    const char *cache_home = secure_getenv("XDG_CACHE_HOME");
    const char *home = secure_getenv("HOME");
    /* The XDG specification says to ignore a relative path. */
    if (cache_home && cache_home[0] == '/')
        buffer_printf(path, "%s/ebbfs", cache_home);
    else if (home && home[0] == '/')
        buffer_printf(path, "%s/.cache/ebbfs", home);
    else
        return -ENOENT;
    return path->failed ? -ENOMEM : 0;
}
