/* Requests on open values.
 *
 * Speed on small values is the number of requests, so:
 * - FLUSH is answered only under a supervisor; after one ENOSYS the kernel stops asking. Publishing
 *   waits for the last RELEASE, as a shell closes a redirected file many times.
 * - An open for reading pushes a small value into the page cache, which saves the READ.
 * Every write passes through the page cache. Going around it (direct_io) would save a request, but
 * the kernel would then ignore O_SYNC, and leave other descriptors and mappings with old bytes.
 * Locks are left to the kernel, which is the only one to have this file system mounted. */
#include <errno.h>
#include <fcntl.h>

#include "daemon/request.h"

#define PUSH_LIMIT (256 * KIB)

static bool is_writer(const struct fuse_file_info *file)
{
    return file && (uint32_t)file->fh;
}

static uint64_t writer_of(const struct fuse_file_info *file)
{
    return is_writer(file) ? file->fh : 0;
}

int access_begin(fuse_req_t request, handle_t node, const struct fuse_file_info *file,
                 struct access *access)
{
    *access = (struct access){.cache = cache_of(request), .writer = is_writer(file)};
    if (!is_inherited(daemon_of(request), file)) {
        access->body = engine_body(access->cache, node);
        return access->body ? 0 : -EBADF;
    }
    const int result = engine_open_inherited(access->cache, node, writer_of(file), &access->body);
    access->is_own_open = result == 0;
    return result;
}

void access_end(struct access *access)
{
    if (access->is_own_open)
        engine_close_value(access->cache, access->body, access->writer);
    access->is_own_open = false;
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

static void fill_descriptor(struct daemon *daemon, struct fuse_file_info *file, bool writer)
{
    file->fh = descriptor_number(daemon, writer ? ++daemon->writers_opened << 1 | 1 : 0);
    file->keep_cache = true;
    file->noflush = !writer;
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
    fill_descriptor(daemon, file, flags & OPEN_WRITE);
    offer_pages(daemon, node, &opened, file);
    blob_release(opened.bytes);
    if (flags & OPEN_TRUNCATE)
        clear_set_id_bits(request, node, opened.mode);
    return 0;
}

static void close_value(const struct daemon *daemon, handle_t node,
                        const struct fuse_file_info *file)
{
    if (is_inherited(daemon, file))
        engine_close_inherited(daemon->cache, node, writer_of(file));
    else
        engine_close_value(daemon->cache, engine_body(daemon->cache, node), is_writer(file));
}

/* ESTALE, for an evicted value, makes the kernel look the name up again, and create it if asked. */
static void on_open(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    struct daemon *daemon = daemon_of(request);
    const int result = open_value(request, node, file);
    if (result < 0)
        reply_result(request, result);
    else if (fuse_reply_open(request, file) != 0)
        close_value(daemon, node, file);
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
    fill_descriptor(daemon_of(request), file, true);
    const struct fuse_entry_param reply = entry_for_kernel(&entry);
    if (fuse_reply_create(request, &reply, file) != 0) {
        engine_close_value(cache, opened.body, true);
        engine_forget(cache, entry.handle, 1);
    }
}

int truncate_value(fuse_req_t request, handle_t node, const struct fuse_file_info *file,
                   uint64_t size)
{
    struct cache *cache = cache_of(request);
    HOLD_MUTEX(page_lock(daemon_of(request), node));
    if (is_writer(file)) {
        auto_access struct access access;
        const int result = access_begin(request, node, file, &access);
        return result < 0 ? result : engine_truncate(cache, access.body, size);
    }
    struct opened opened;
    int result = engine_open_value(cache, node, OPEN_WRITE, &opened);
    if (result == 0) {
        result = engine_truncate(cache, opened.body, size);
        if (daemon_of(request)->succession)
            engine_flush(cache, node);
        engine_close_value(cache, opened.body, true);
    }
    return result;
}

static void on_read(fuse_req_t request, fuse_ino_t node, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    auto_access struct access access;
    struct slice slice;
    int result = access_begin(request, node, file, &access);
    if (result < 0 ||
        (result = engine_read(access.cache, access.body, (uint64_t)offset, size, &slice)) < 0) {
        reply_result(request, result);
        return;
    }
    fuse_reply_buf(request, (const char *)slice.bytes, slice.size);
    blob_release(slice.blob);
}

/* These end their access before they answer, or it could outlast the RELEASE that should publish.
 */
static void on_write(fuse_req_t request, fuse_ino_t node, const char *bytes, size_t size,
                     off_t offset, struct fuse_file_info *file)
{
    struct access access;
    int result = access_begin(request, node, file, &access);
    if (result == 0)
        result = engine_write(access.cache, access.body, (uint64_t)offset, bytes, size);
    access_end(&access);
    if (result < 0)
        reply_result(request, result);
    else
        fuse_reply_write(request, size);
}

static void on_fallocate(fuse_req_t request, fuse_ino_t node, int mode, off_t offset, off_t size,
                         struct fuse_file_info *file)
{
    struct access access;
    int result = access_begin(request, node, file, &access);
    if (result == 0)
        result = engine_allocate(access.cache, access.body, mode, (uint64_t)offset, (uint64_t)size);
    access_end(&access);
    reply_result(request, result);
}

static void on_fsync(fuse_req_t request, fuse_ino_t node, int data_only,
                     struct fuse_file_info *file)
{
    (void)data_only;
    take_in_closes(daemon_of(request));
    struct access access;
    int result = access_begin(request, node, file, &access);
    if (result == 0)
        result = engine_fsync(access.cache, access.body, access.writer);
    access_end(&access);
    reply_result(request, result);
}

/* It is how close() can say that a daemon has died with the writes. */
static void on_flush(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    int result = daemon_of(request)->succession ? 0 : -ENOSYS;
    if (result == 0 && is_writer(file)) {
        auto_access struct access access;
        if ((result = access_begin(request, node, file, &access)) == 0)
            engine_flush(access.cache, node);
    }
    reply_result(request, result);
}

static void on_release(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    close_value(daemon_of(request), node, file);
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
    handlers->flush = on_flush;
    handlers->release = on_release;
}
