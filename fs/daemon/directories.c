/* Requests on open directories. */
#include <errno.h>

#include "base/cleanup.h"
#include "daemon/request.h"

struct open_directory *directory_of(const struct fuse_file_info *file)
{
    return pointer_in(file->fh);
}

static void close_directory(struct daemon *daemon, struct open_directory *directory)
{
    pthread_mutex_lock(&daemon->lock);
    link_remove(&directory->link);
    pthread_mutex_unlock(&daemon->lock);
    engine_close_directory(daemon->cache, directory->cursor);
    stream_end(daemon->cache, &directory->stream);
    pthread_mutex_destroy(&directory->lock);
    free(directory);
}

void close_all_directories(struct daemon *daemon)
{
    list_each_safe (at, &daemon->open_directories)
        close_directory(daemon, container_of(at, struct open_directory, link));
}

static void on_opendir(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    struct daemon *daemon = daemon_of(request);
    struct open_directory *directory = calloc(1, sizeof *directory);
    const int result =
        directory ? engine_open_directory(daemon->cache, node, &directory->cursor) : -ENOMEM;
    if (result < 0) {
        free(directory);
        reply_result(request, result);
        return;
    }
    pthread_mutex_init(&directory->lock, NULL);
    pthread_mutex_lock(&daemon->lock);
    list_append(&daemon->open_directories, &directory->link);
    pthread_mutex_unlock(&daemon->lock);
    file->fh = (uintptr_t)directory;
    if (fuse_reply_open(request, file) != 0)
        close_directory(daemon, directory);
}

struct page {
    fuse_req_t request;
    bool with_attributes;
    char *bytes;
    size_t size;
    size_t used;
    struct buffer held; /* handles */
};

static enum visit add_entry(void *context, const char *name, const struct entry *entry,
                            uint64_t position)
{
    struct page *page = context;
    char *end = page->bytes + page->used;
    const size_t room = page->size - page->used;
    const struct fuse_entry_param full = entry_for_kernel(entry);
    const size_t size =
        page->with_attributes
            ? fuse_add_direntry_plus(page->request, end, room, name, &full, (off_t)position)
            : fuse_add_direntry(page->request, end, room, name, &entry->status, (off_t)position);
    if (size > room)
        return VISIT_STOP;
    page->used += size;
    if (!page->with_attributes || entry->handle == 0)
        return VISIT_TAKEN;
    buffer_append(&page->held, &entry->handle, sizeof entry->handle);
    return VISIT_HELD;
}

static void list(fuse_req_t request, size_t size, off_t position, const struct fuse_file_info *file,
                 bool with_attributes)
{
    struct cache *cache = cache_of(request);
    auto_free char *bytes = malloc(size);
    struct page page = {
        .request = request, .with_attributes = with_attributes, .bytes = bytes, .size = size};
    /* An entry is far larger than its handle, so this is room for them all. */
    if (!bytes || !buffer_reserve(&page.held, with_attributes ? size / 8 : 0)) {
        reply_result(request, -ENOMEM);
        return;
    }
    if (position == 0)
        take_in_closes(daemon_of(request));
    engine_read_directory(cache, directory_of(file)->cursor, (uint64_t)position, add_entry, &page);
    if (fuse_reply_buf(request, bytes, page.used) != 0) {
        for (size_t i = 0; i < buffer_count(&page.held, handle_t); i++)
            engine_forget(cache, buffer_items(&page.held, handle_t)[i], 1);
    }
    buffer_free(&page.held);
}

static void on_readdir(fuse_req_t request, fuse_ino_t node, size_t size, off_t position,
                       struct fuse_file_info *file)
{
    (void)node;
    list(request, size, position, file, false);
}

static void on_readdirplus(fuse_req_t request, fuse_ino_t node, size_t size, off_t position,
                           struct fuse_file_info *file)
{
    (void)node;
    list(request, size, position, file, true);
}

static void on_fsyncdir(fuse_req_t request, fuse_ino_t node, int data_only,
                        struct fuse_file_info *file)
{
    (void)node, (void)data_only, (void)file;
    take_in_closes(daemon_of(request));
    reply_result(request, engine_commit(cache_of(request), true));
}

static void on_releasedir(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    (void)node;
    close_directory(daemon_of(request), directory_of(file));
    reply_result(request, 0);
}

void add_directory_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->opendir = on_opendir;
    handlers->readdir = on_readdir;
    handlers->readdirplus = on_readdirplus;
    handlers->fsyncdir = on_fsyncdir;
    handlers->releasedir = on_releasedir;
}
