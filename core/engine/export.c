#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commit/source.h"
#include "engine/transfer.h"
#include "index/tree.h"
#include "index/xattrs.h"
#include "names/nodes.h"
#include "state/body.h"

struct exporter {
    struct cache *cache;
    int folder;
    const char *path; /* of the name at hand */
};

static int write_inline(const struct exporter *to, const struct node *value, int fd)
{
    __attribute__((cleanup(source_free))) struct source source;
    source_init(&source, value);
    auto_release struct blob *bytes = blob_retain(value->bytes);
    const int result = bytes ? 0 : source_read_inline(to->cache, &source, &bytes);
    return result < 0 ? result : write_fully(fd, bytes->bytes, bytes->size, 0);
}

/* A file that was adopted still has the extended data that it had then. */
static void remove_xattrs(int fd)
{
    char names[XATTR_VALUE_LIMIT];
    const ssize_t size = flistxattr(fd, names, sizeof names);
    for (ssize_t at = 0; at < size; at += (ssize_t)strlen(names + at) + 1) {
        if (strncmp(names + at, "user.", strlen("user.")) == 0)
            fremovexattr(fd, names + at);
    }
}

static int set_xattrs(int fd, const struct node *node)
{
    struct xattr xattr;
    for (struct span rest = blob_span(labels_of(node).xattrs); xattrs_next(&rest, &xattr);) {
        char name[NAME_LIMIT + 1] = "";
        memcpy(name, xattr.name.bytes, xattr.name.size);
        if (fsetxattr(fd, name, xattr.value.bytes, xattr.value.size, 0) < 0)
            return last_error();
    }
    return 0;
}

static int make_value(const struct exporter *to, const struct node *value)
{
    const int files = to->cache->store.files_fd;
    const struct file_ref *file = file_of(value);
    if (file)
        fchmodat(files, file->name, 0600, 0);
    auto_close const int stored = file ? openat(files, file->name, O_RDONLY | O_CLOEXEC) : -1;
    if (file && stored < 0)
        return last_error();
    if (file && linkat(files, file->name, to->folder, to->path, 0) == 0) {
        /* A crash may have left an append that was never published. */
        auto_close const int tail = openat(files, file->name, O_WRONLY | O_CLOEXEC);
        if (tail < 0 || ftruncate(tail, (off_t)value->size) < 0)
            return last_error();
        remove_xattrs(stored);
        return set_xattrs(stored, value);
    }
    auto_close const int fd =
        openat(to->folder, to->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return last_error();
    const int result = file ? copy_sparse(stored, fd, value->size) : write_inline(to, value, fd);
    return result < 0 ? result : set_xattrs(fd, value);
}

static int make_directory(const struct exporter *to, const struct node *directory)
{
    if (mkdirat(to->folder, to->path, 0700) < 0)
        return last_error();
    if (!labels_of(directory).xattrs)
        return 0;
    auto_close const int fd = openat(to->folder, to->path, O_RDONLY | O_CLOEXEC);
    return fd < 0 ? last_error() : set_xattrs(fd, directory);
}

static int make_other(const struct exporter *to, const struct node *node)
{
    if (!S_ISLNK(node->mode))
        return mknodat(to->folder, to->path, node->mode, node->extras ? node->extras->device : 0) <
                       0
                   ? last_error()
                   : 0;
    const struct span text = blob_span(node->extras->target);
    auto_free char *target = strndup(text.bytes, text.size);
    return !target || symlinkat(target, to->folder, to->path) < 0 ? last_error() : 0;
}

/* Only root can give a file away, or to a group that its owner is not in. The group may differ. */
static int set_owner(int at, const char *path, const struct node *node)
{
    if (fchownat(at, path, node->uid, node->gid, AT_SYMLINK_NOFOLLOW) == 0)
        return 0;
    return errno == EPERM && node->uid == geteuid() ? 0 : last_error();
}

static int set_attributes(const struct exporter *to, const struct node *node)
{
    const struct timespec times[] = {time_to_timespec(node->atime), time_to_timespec(node->mtime)};
    const int result = set_owner(to->folder, to->path, node);
    if (result < 0)
        return result;
    if ((!S_ISLNK(node->mode) && fchmodat(to->folder, to->path, node->mode & ALLPERMS, 0) < 0) ||
        utimensat(to->folder, to->path, times, AT_SYMLINK_NOFOLLOW) < 0)
        return last_error();
    return 0;
}

enum pass {
    PASS_DIRECTORIES,
    PASS_FIRST_NAMES,
    PASS_OTHER_NAMES,
    PASS_DIRECTORY_ATTRIBUTES, /* last, and children first, since a mode can shut us out */
    PASS_COUNT
};

static enum pass first_pass_of(const struct name *name)
{
    if (is_directory(name->node))
        return PASS_DIRECTORIES;
    return name == name->node->names ? PASS_FIRST_NAMES : PASS_OTHER_NAMES;
}

static int export_name(const struct exporter *to, const struct name *name, enum pass pass)
{
    const struct node *node = name->node;
    if (pass == PASS_DIRECTORIES)
        return make_directory(to, node);
    if (pass == PASS_OTHER_NAMES) {
        auto_buffer struct buffer first = {0};
        tree_path(node->names, &first);
        return linkat(to->folder, buffer_text(&first), to->folder, to->path, 0) < 0 ? last_error()
                                                                                    : 0;
    }
    int result = 0;
    if (pass == PASS_FIRST_NAMES)
        result = is_value(node) ? make_value(to, node) : make_other(to, node);
    return result < 0 ? result : set_attributes(to, node);
}

/* It does I/O under the lock, which here keeps nobody waiting, and keeps ttls from running out. */
int engine_export(struct cache *cache, const struct export_options *options, struct stat *root,
                  struct ebbfs_error *error)
{
    HOLD_CACHE(cache);
    struct node *top = cache->index.root;
    auto_buffer struct buffer path = {0};
    uint64_t done = 0;
    for (enum pass pass = PASS_DIRECTORIES; pass < PASS_COUNT; pass++) {
        const enum pass wanted = pass == PASS_DIRECTORY_ATTRIBUTES ? PASS_DIRECTORIES : pass;
        const bool children_first = pass == PASS_DIRECTORY_ATTRIBUTES;
        for (const struct name *name = children_first ? tree_first_leaf(top)
                                                      : tree_first_child(top);
             name; name = children_first ? tree_next_after_children(top, name)
                                         : tree_next(top, name, true)) {
            if (first_pass_of(name) != wanted)
                continue;
            buffer_cut(&path, 0);
            tree_path(name, &path);
            const struct exporter to = {cache, options->folder, buffer_text(&path)};
            const int result = path.failed ? -ENOMEM : export_name(&to, name, pass);
            if (result < 0)
                return fail(error, result, "cannot write out '%s': %s",
                            text_show(span_of(to.path)).text, strerror(-result));
            options->progress(options->context, done += !children_first, cache->index.names.count);
        }
    }
    struct entry entry;
    describe_node(cache, top, &entry);
    *root = entry.status;
    remove_xattrs(options->root);
    int result = set_xattrs(options->root, top);
    if (result == 0)
        result = set_owner(options->root, ".", top);
    return result < 0 ? fail(error, result, "cannot write out the root: %s", strerror(-result)) : 0;
}
