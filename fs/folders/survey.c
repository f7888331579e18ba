#include "folders/survey.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "folders/holding.h"
#include "index/sums.h"
#include "index/xattrs.h"
#include "protocol.h"

enum {
    PROBLEMS_SHOWN = 10,
    PROC_PREFIX_ROOM = 64 /* paths are reached through /proc/self/fd */
};

struct walk {
    struct survey *survey;
    const struct survey_options *options;
    int folder;
};

static void add_problem(struct survey *survey, const char *path, const char *problem)
{
    if (survey->problem_count++ < PROBLEMS_SHOWN)
        buffer_printf(&survey->problems, "  %s: %s\n",
                      path[0] ? text_show(span_of(path)).text : ".", problem);
}

static const char *add_xattr(const char *path, const char *name, struct blob **xattrs)
{
    static char value[XATTR_VALUE_LIMIT];
    if (strcmp(name, "security.selinux") == 0) /* the mount has a label of its own */
        return NULL;
    if (strncmp(name, "system.", strlen("system.")) == 0)
        return "has an ACL; 'setfacl -b' removes it";
    if (strncmp(name, "user.", strlen("user.")) != 0 ||
        strncmp(name, CONTROL_PREFIX, strlen(CONTROL_PREFIX)) == 0)
        return "has an xattr outside user.*, or under " CONTROL_PREFIX "*";
    const ssize_t size = lgetxattr(path, name, value, sizeof value);
    if (size < 0)
        return strerror(errno);
    return xattrs_change(xattrs, span_of(name), &(struct span){value, (size_t)size}, 0) < 0
               ? "has too many xattrs"
               : NULL;
}

static const char *read_xattrs(const struct walk *walk, struct import_item *item)
{
    static char names[XATTR_VALUE_LIMIT];
    char path[PATH_MAX];
    snprintf(path, sizeof path, "/proc/self/fd/%d/%s", walk->folder, item->path);
    /* With no room the kernel allocates none, and most files have no xattr. */
    ssize_t size = llistxattr(path, NULL, 0);
    size = size > 0 ? llistxattr(path, names, sizeof names) : size;
    const char *problem = size < 0 && errno != ENOTSUP ? strerror(errno) : NULL;
    for (ssize_t at = 0; at < size && !problem; at += (ssize_t)strlen(names + at) + 1)
        problem = add_xattr(path, names + at, &item->xattrs);
    return problem;
}

static const char *inspect(const struct walk *walk, struct import_item *item)
{
    const struct stat *status = &item->status;
    if (status->st_uid != geteuid() && !walk->options->takes_any_owner)
        return geteuid() == 0 ? "belongs to another user; adopt it as them, or with -o allow_other"
                              : "belongs to another user";
    if (S_ISREG(status->st_mode) && geteuid() != 0 && !(status->st_mode & S_IRUSR))
        return "cannot be read by its owner";
    if (S_ISREG(status->st_mode) &&
        ((uint64_t)status->st_size > VALUE_SIZE_LIMIT || status->st_nlink > LINK_LIMIT))
        return "is over 1 TiB, or has over 8,192 hard links";
    if (S_ISLNK(status->st_mode)) {
        char target[PATH_MAX];
        const ssize_t size = readlinkat(walk->folder, item->path, target, sizeof target);
        if (size < 0 || !(item->target = blob_copy(target, (size_t)size)))
            return strerror(errno);
    }
    return read_xattrs(walk, item);
}

static int add_item(const struct walk *walk, int directory, const char *name, const char *path)
{
    struct import_item item = {0};
    const char *problem = NULL;
    if (strlen(path) >= PATH_MAX - PROC_PREFIX_ROOM)
        problem = "has too long a path";
    else if (fstatat(directory, name, &item.status, AT_SYMLINK_NOFOLLOW) < 0)
        problem = strerror(errno);
    else if (strcmp(name, "ebbfs-store") == 0)
        problem = "marks the store of another cache, which would be evicted piece by piece; 'ebbfs "
                  "caches' "
                  "lists them, and 'ebbfs eject' or 'ebbfs delete' removes one";
    if (problem) {
        add_problem(walk->survey, path, problem);
        return 0;
    }
    if (!buffer_reserve(&walk->survey->items, sizeof item) || !(item.path = strdup(path)))
        return -ENOMEM;
    if ((problem = inspect(walk, &item)))
        add_problem(walk->survey, path, problem);
    buffer_append(&walk->survey->items, &item, sizeof item);
    return 0;
}

static int add_children(const struct walk *walk, const char *parent)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    const char *relative = parent[0] ? parent : ".";
    auto_close int fd = openat(walk->folder, relative, flags | O_NOATIME);
    fd = fd < 0 && errno == EPERM ? openat(walk->folder, relative, flags) : fd;
    auto_closedir DIR *directory = fd < 0 ? NULL : fdopendir(fd);
    if (!directory) {
        add_problem(walk->survey, parent, strerror(errno));
        return 0;
    }
    take_fd(&fd);
    int result = 0;
    auto_buffer struct buffer path = {0};
    for (const char *name; result == 0 && (errno = 0, name = directory_next(directory));) {
        if (!parent[0] && is_holding(name))
            continue;
        buffer_cut(&path, 0);
        buffer_printf(&path, "%s%s%s", parent, parent[0] ? "/" : "", name);
        result = path.failed ? -ENOMEM : add_item(walk, dirfd(directory), name, path.bytes);
    }
    /* A listing that ended early must not pass for the whole: the rest would be deleted unread. */
    if (result == 0 && errno != 0)
        add_problem(walk->survey, parent, strerror(errno));
    return result;
}

struct link_name {
    struct import_item *item;
};

static bool is_same_file(const struct import_item *a, const struct import_item *b)
{
    return a->status.st_ino == b->status.st_ino && a->status.st_dev == b->status.st_dev;
}

static int compare_links(const void *a, const void *b)
{
    const struct import_item *left = ((const struct link_name *)a)->item;
    const struct import_item *right = ((const struct link_name *)b)->item;
    if (left->status.st_dev != right->status.st_dev)
        return left->status.st_dev < right->status.st_dev ? -1 : 1;
    if (left->status.st_ino != right->status.st_ino)
        return left->status.st_ino < right->status.st_ino ? -1 : 1;
    return (left > right) - (left < right);
}

static int match_hard_links(const struct survey *survey)
{
    auto_buffer struct buffer linked = {0};
    for (size_t i = 0; i < survey_count(survey); i++) {
        struct import_item *item = survey_item(survey, i);
        if (!S_ISDIR(item->status.st_mode) && item->status.st_nlink > 1)
            buffer_append(&linked, &(struct link_name){item}, sizeof(struct link_name));
    }
    const struct link_name *names = buffer_items(&linked, struct link_name);
    const size_t count = buffer_count(&linked, struct link_name);
    if (count > 0)
        qsort(linked.bytes, count, sizeof *names, compare_links);
    for (size_t first = 0, next = 1; first < count; first = next++) {
        for (; next < count && is_same_file(names[first].item, names[next].item); next++)
            names[next].item->same_as = names[first].item->path;
        names[first].item->must_copy = next - first < names[first].item->status.st_nlink;
    }
    return linked.failed ? -ENOMEM : 0;
}

static void add_up(struct survey *survey)
{
    survey->oldest_use = NEVER;
    for (size_t i = 1; i < survey_count(survey); i++) {
        const struct import_item *item = survey_item(survey, i);
        const uint64_t size = (uint64_t)item->status.st_size;
        survey->directories += S_ISDIR(item->status.st_mode);
        if (!S_ISREG(item->status.st_mode) || item->same_as)
            continue;
        totals_add(&survey->values, (struct ebbfs_totals){1, size}, +1);
        survey->small_bytes += size <= 4 * KIB ? size : 0;
        survey->oldest_use =
            min_i64(survey->oldest_use, max_i64(time_from_timespec(item->status.st_atim),
                                                time_from_timespec(item->status.st_mtim)));
    }
}

int survey_folder(struct survey *survey, int folder, const struct survey_options *options)
{
    const struct walk walk = {survey, options, folder};
    int result = add_item(&walk, folder, ".", "");
    for (size_t i = 0; result == 0 && i < survey_count(survey); i++) {
        if (S_ISDIR(survey_item(survey, i)->status.st_mode))
            result = add_children(&walk, survey_item(survey, i)->path);
    }
    if (result == 0)
        result = match_hard_links(survey);
    add_up(survey);
    return result;
}

void survey_free(struct survey *survey)
{
    for (size_t i = 0; i < survey_count(survey); i++) {
        free((char *)survey_item(survey, i)->path);
        blob_release(survey_item(survey, i)->target);
        blob_release(survey_item(survey, i)->xattrs);
    }
    buffer_free(&survey->items);
    buffer_free(&survey->problems);
}
