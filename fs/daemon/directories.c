/* Requests on open directories. */
#include <errno.h>

#include "base/cleanup.h"
#include "daemon/request.h"

static struct open_directory **numbered(const struct daemon *daemon, uint32_t number)
{
    return &buffer_items(&daemon->open_directories, struct open_directory *)[number];
}

struct open_directory *directory_of(struct daemon *daemon, const struct fuse_file_info *file)
{
    HOLD_MUTEX(&daemon->lock);
    return is_inherited(daemon, file) ? NULL : *numbered(daemon, (uint32_t)file->fh);
}

static int give_number(struct daemon *daemon, struct open_directory *directory, uint32_t *number)
{
    HOLD_MUTEX(&daemon->lock);
    struct buffer *all = &daemon->open_directories;
    const size_t count = buffer_count(all, struct open_directory *);
    while (daemon->lowest_free < count && *numbered(daemon, daemon->lowest_free))
        daemon->lowest_free++;
    if (daemon->lowest_free == count && !buffer_extend(all, sizeof(struct open_directory *)))
        return -ENOMEM;
    *number = daemon->lowest_free;
    *numbered(daemon, *number) = directory;
    return 0;
}

static void destroy_directory(struct cache *cache, struct open_directory *directory)
{
    if (!directory)
        return;
    if (directory->cursor)
        engine_close_directory(cache, directory->cursor);
    stream_end(cache, &directory->stream);
    pthread_mutex_destroy(&directory->lock);
    free(directory);
}

static void close_directory(struct daemon *daemon, uint32_t number)
{
    pthread_mutex_lock(&daemon->lock);
    struct open_directory *directory = take(*numbered(daemon, number));
    daemon->lowest_free = (uint32_t)min_u64(daemon->lowest_free, number);
    pthread_mutex_unlock(&daemon->lock);
    destroy_directory(daemon->cache, directory);
}

void close_all_directories(struct daemon *daemon)
{
    for (uint32_t i = 0; i < buffer_count(&daemon->open_directories, struct open_directory *); i++)
        close_directory(daemon, i);
    buffer_free(&daemon->open_directories);
}

static void on_opendir(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    struct daemon *daemon = daemon_of(request);
    struct open_directory *directory = calloc(1, sizeof *directory);
    uint32_t number = 0;
    take_in_closes(daemon); /* the kernel may list it without asking again */
    if (directory)
        pthread_mutex_init(&directory->lock, NULL);
    int result =
        directory ? engine_open_directory(daemon->cache, node, &directory->cursor) : -ENOMEM;
    if (result < 0 || (result = give_number(daemon, directory, &number)) < 0) {
        destroy_directory(daemon->cache, directory);
        reply_result(request, result);
        return;
    }
    const enum listing_cache copy = engine_listing_cache(daemon->cache, directory->cursor);
    file->fh = descriptor_number(daemon, number);
    file->cache_readdir = copy != LISTING_BYPASS;
    file->keep_cache = copy != LISTING_RENEW;
    if (fuse_reply_open(request, file) != 0)
        close_directory(daemon, number);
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

/* Positions outlive a daemon, so a listing can go on from an earlier one's. */
static int fill_page(handle_t node, const struct fuse_file_info *file, uint64_t position,
                     struct page *page)
{
    struct daemon *daemon = daemon_of(page->request);
    const struct open_directory *directory = directory_of(daemon, file);
    struct cursor *cursor = directory ? directory->cursor : NULL;
    const int result = cursor ? 0 : engine_open_directory(daemon->cache, node, &cursor);
    if (result < 0)
        return result;
    engine_read_directory(daemon->cache, cursor, position, add_entry, page);
    if (!directory)
        engine_close_directory(daemon->cache, cursor);
    return 0;
}

static void list(fuse_req_t request, handle_t node, size_t size, off_t position,
                 const struct fuse_file_info *file, bool with_attributes)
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
    const int result = fill_page(node, file, (uint64_t)position, &page);
    if (result < 0) {
        reply_result(request, result);
    } else if (fuse_reply_buf(request, bytes, page.used) != 0) {
        for (size_t i = 0; i < buffer_count(&page.held, handle_t); i++)
            engine_forget(cache, buffer_items(&page.held, handle_t)[i], 1);
    }
    buffer_free(&page.held);
}

static void on_readdir(fuse_req_t request, fuse_ino_t node, size_t size, off_t position,
                       struct fuse_file_info *file)
{
    list(request, node, size, position, file, false);
}

static void on_readdirplus(fuse_req_t request, fuse_ino_t node, size_t size, off_t position,
                           struct fuse_file_info *file)
{
    list(request, node, size, position, file, true);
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
    if (!is_inherited(daemon_of(request), file))
        close_directory(daemon_of(request), (uint32_t)file->fh);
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
