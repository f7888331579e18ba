/* Requests about a node's attributes, and about the file system's. */
#include <errno.h>
#include <unistd.h>

#include "daemon/request.h"

enum {
    DF_BLOCK = 4096
};

static void reply_attributes(fuse_req_t request, int result, const struct entry *entry)
{
    if (result < 0)
        reply_result(request, result);
    else
        fuse_reply_attr(request, &entry->status, entry_for_kernel(entry).attr_timeout);
}

static void on_getattr(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    (void)file;
    struct entry entry;
    reply_attributes(request, engine_getattr(cache_of(request), node, &entry), &entry);
}

static void on_setattr(fuse_req_t request, fuse_ino_t node, struct stat *wanted, int which,
                       struct fuse_file_info *file)
{
    const struct timespec now = {.tv_nsec = UTIME_NOW};
    const struct attribute_changes changes = {
        .set_mode = which & FUSE_SET_ATTR_MODE,
        .set_uid = which & FUSE_SET_ATTR_UID,
        .set_gid = which & FUSE_SET_ATTR_GID,
        .set_atime = which & FUSE_SET_ATTR_ATIME,
        .set_mtime = which & FUSE_SET_ATTR_MTIME,
        .mode = wanted->st_mode,
        .uid = wanted->st_uid,
        .gid = wanted->st_gid,
        .atime = which & FUSE_SET_ATTR_ATIME_NOW ? now : wanted->st_atim,
        .mtime = which & FUSE_SET_ATTR_MTIME_NOW ? now : wanted->st_mtim,
    };
    struct entry entry;
    int result = 0;
    if (which & FUSE_SET_ATTR_SIZE)
        result = truncate_value(request, node, file, (uint64_t)wanted->st_size);
    if (result == 0)
        result = engine_setattr(cache_of(request), node, &changes, &entry);
    reply_attributes(request, result, &entry);
}

/* Comes only where the kernel does not check permissions itself, so the caller is root. */
static void on_access(fuse_req_t request, fuse_ino_t node, int wanted)
{
    struct entry entry;
    int result = engine_getattr(cache_of(request), node, &entry);
    if (result == 0 && (wanted & X_OK) && !S_ISDIR(entry.status.st_mode) &&
        !(entry.status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)))
        result = -EACCES;
    reply_result(request, result);
}

static void on_readlink(fuse_req_t request, fuse_ino_t node)
{
    auto_release struct blob *target = NULL;
    const int result = engine_readlink(cache_of(request), node, &target);
    if (result < 0)
        reply_result(request, result);
    else
        fuse_reply_buf(request, (const char *)target->bytes, target->size);
}

static void on_statfs(fuse_req_t request, fuse_ino_t node)
{
    (void)node;
    struct capacity bytes;
    struct capacity values;
    take_in_closes(daemon_of(request));
    const int result = engine_capacity(cache_of(request), &bytes, &values);
    if (result < 0) {
        reply_result(request, result);
        return;
    }
    /* A small or odd limit is shown to the byte. */
    const uint64_t unit = bytes.total % DF_BLOCK != 0 && bytes.total < GIB ? 1 : DF_BLOCK;
    const struct statvfs status = {
        .f_bsize = unit,
        .f_frsize = unit,
        .f_blocks = bytes.total / unit,
        .f_bfree = excess(bytes.total / unit, divide_up(bytes.used, unit)),
        .f_bavail = bytes.available / unit,
        .f_files = values.total,
        .f_ffree = values.available,
        .f_namemax = NAME_LIMIT,
    };
    fuse_reply_statfs(request, &status);
}

void add_attribute_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->getattr = on_getattr;
    handlers->setattr = on_setattr;
    handlers->access = on_access;
    handlers->readlink = on_readlink;
    handlers->statfs = on_statfs;
}
