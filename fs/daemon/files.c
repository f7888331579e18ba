/* Requests on open values.
 *
 * Speed on small values is the number of requests, so:
 * - There is no FLUSH handler. Publishing waits for the last RELEASE, as a shell closes a
 *   redirected file many times, and after one ENOSYS the kernel stops asking.
 * - An open for reading pushes a small value into the page cache, which saves the READ.
 * Every write passes through the page cache. Going around it (direct_io) would save a request, but
 * the kernel would then ignore O_SYNC, and leave other descriptors and mappings with old bytes.
 * Locks are left to the kernel, which is the only one to have this file system mounted. */
#include <errno.h>
#include <fcntl.h>

#include "daemon/request.h"

#define PUSH_LIMIT (256 * KIB)

/* A descriptor is its body's address, with this in the lowest bit. */
#define WRITER UINT64_C(1)

static struct body *body_of(const struct fuse_file_info *file)
{
    return pointer_in(file->fh & ~WRITER);
}

struct body *writable_body(const struct fuse_file_info *file)
{
    return file && (file->fh & WRITER) ? body_of(file) : NULL;
}

/* An open reads a value and then pushes it into the page cache. If a truncation or another open
 * came in between, the push would put the old bytes and size back. This lock keeps them out. */
static pthread_mutex_t *page_lock(struct daemon *daemon, handle_t node)
{
    return &daemon->page_locks[node % PAGE_LOCKS];
}

static uint32_t open_flags(const struct daemon *daemon, int flags)
{
    const int access = flags & O_ACCMODE;
    return (access == O_WRONLY ? 0U : OPEN_READ) | (access == O_RDONLY ? 0U : OPEN_WRITE) |
           (flags & O_TRUNC ? OPEN_WRITE | OPEN_TRUNCATE : 0U) |
           ((flags & O_NOATIME) || daemon->options->keeps_atime ? OPEN_KEEP_ATIME : 0U);
}

static void fill_descriptor(struct fuse_file_info *file, const struct opened *opened, bool writer)
{
    file->fh = (uintptr_t)opened->body | (writer ? WRITER : 0U);
    file->keep_cache = true;
}

/* Pushes the value into the kernel's page cache. That locks the pages, and would wait for any READ
 * or WRITE on them that is still queued. So it is done only while no other descriptor is open.
 * After a disk hit the kernel's old pages are not kept, or a read that was counted as a disk hit
 * would be served from RAM. */
static void offer_pages(const struct daemon *daemon, handle_t node, const struct opened *opened,
                        struct fuse_file_info *file)
{
    struct blob *value = opened->bytes;
    if (!value || !opened->alone || value->size == 0 || (opened->was_paged && opened->from_memory))
        return;
    struct fuse_bufvec pages = FUSE_BUFVEC_INIT(value->size);
    pages.buf[0].mem = value->bytes;
    const bool pushed = value->size <= PUSH_LIMIT &&
                        fuse_lowlevel_notify_store(daemon->session, node, 0, &pages, 0) == 0;
    file->keep_cache = pushed || opened->from_memory;
}

/* Truncating a file must clear its set-id bits. The kernel does that for truncate(), but leaves it
 * to us for an open with O_TRUNC. */
static void clear_set_id_bits(fuse_req_t request, handle_t node, uint32_t mode)
{
    const uint32_t bits = S_ISUID | (mode & S_IXGRP ? S_ISGID : 0U);
    if (fuse_req_ctx(request)->uid == 0 || !(mode & bits))
        return;
    struct entry entry;
    const struct attribute_changes changes = {.set_mode = true, .mode = mode & ~bits};
    engine_setattr(cache_of(request), node, &changes, &entry);
    fuse_lowlevel_notify_inval_inode(daemon_of(request)->session, node, -1, 0);
}

static int open_value(fuse_req_t request, handle_t node, struct fuse_file_info *file)
{
    struct daemon *daemon = daemon_of(request);
    const uint32_t flags = open_flags(daemon, file->flags);
    struct opened opened;
    HOLD_MUTEX(page_lock(daemon, node));
    const int result = engine_open_value(daemon->cache, node, flags, &opened);
    if (result < 0)
        return result;
    fill_descriptor(file, &opened, flags & OPEN_WRITE);
    offer_pages(daemon, node, &opened, file);
    blob_release(opened.bytes);
    if (flags & OPEN_TRUNCATE)
        clear_set_id_bits(request, node, opened.mode);
    return 0;
}

static void close_value(struct cache *cache, const struct fuse_file_info *file)
{
    engine_close_value(cache, body_of(file), file->fh & WRITER);
}

/* ESTALE, for an evicted value, makes the kernel look the name up again, and create it if asked. */
static void on_open(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    struct cache *cache = cache_of(request);
    const int result = open_value(request, node, file);
    if (result < 0)
        reply_result(request, result);
    else if (fuse_reply_open(request, file) != 0)
        close_value(cache, file);
}

static void on_create(fuse_req_t request, fuse_ino_t directory, const char *name, mode_t mode,
                      struct fuse_file_info *file)
{
    struct cache *cache = cache_of(request);
    const struct blueprint blueprint = blueprint_for(request, S_IFREG | (mode & ALLPERMS));
    struct entry entry;
    struct opened opened;
    const int result =
        engine_create(cache, directory, name_to_make(request, directory, name), &blueprint,
                      open_flags(daemon_of(request), file->flags), &entry, &opened);
    if (result < 0) {
        reply_result(request, result);
        return;
    }
    fill_descriptor(file, &opened, true);
    const struct fuse_entry_param reply = entry_for_kernel(&entry);
    if (fuse_reply_create(request, &reply, file) != 0) {
        close_value(cache, file);
        engine_forget(cache, entry.handle, 1);
    }
}

int truncate_value(struct daemon *daemon, handle_t node, const struct fuse_file_info *file,
                   uint64_t size)
{
    HOLD_MUTEX(page_lock(daemon, node));
    if (writable_body(file))
        return engine_truncate(daemon->cache, body_of(file), size);
    struct opened opened;
    int result = engine_open_value(daemon->cache, node, OPEN_WRITE, &opened);
    if (result == 0) {
        result = engine_truncate(daemon->cache, opened.body, size);
        engine_close_value(daemon->cache, opened.body, true);
    }
    return result;
}

static void on_read(fuse_req_t request, fuse_ino_t node, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    (void)node;
    struct slice slice;
    const int result =
        engine_read(cache_of(request), body_of(file), (uint64_t)offset, size, &slice);
    if (result < 0) {
        reply_result(request, result);
        return;
    }
    fuse_reply_buf(request, (const char *)slice.bytes, slice.size);
    blob_release(slice.blob);
}

static void on_write(fuse_req_t request, fuse_ino_t node, const char *bytes, size_t size,
                     off_t offset, struct fuse_file_info *file)
{
    (void)node;
    const int result =
        engine_write(cache_of(request), body_of(file), (uint64_t)offset, bytes, size);
    if (result < 0)
        reply_result(request, result);
    else
        fuse_reply_write(request, size);
}

static void on_fallocate(fuse_req_t request, fuse_ino_t node, int mode, off_t offset, off_t size,
                         struct fuse_file_info *file)
{
    (void)node;
    reply_result(request, engine_allocate(cache_of(request), body_of(file), mode, (uint64_t)offset,
                                          (uint64_t)size));
}

static void on_fsync(fuse_req_t request, fuse_ino_t node, int data_only,
                     struct fuse_file_info *file)
{
    (void)node, (void)data_only;
    take_in_closes(daemon_of(request));
    reply_result(request, engine_fsync(cache_of(request), body_of(file), file->fh & WRITER));
}

static void on_release(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    (void)node;
    close_value(cache_of(request), file);
    reply_result(request, 0);
}

void add_file_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->open = on_open;
    handlers->create = on_create;
    handlers->read = on_read;
    handlers->write = on_write;
    handlers->fallocate = on_fallocate;
    handlers->fsync = on_fsync;
    handlers->release = on_release;
}
