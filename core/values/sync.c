/* fsync: making one value durable now, rather than with the next settling. */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commit/committer.h"
#include "commit/source.h"
#include "state/losses.h"
#include "values/steps.h"

static int publish_for_sync(struct cache *cache, struct body *body)
{
    if (body->draft == DRAFT_SPOILED)
        return -EIO;
    if (body->provisional)
        return 0;
    if (is_dirty(body))
        return body_publish(cache, body);
    HOLD_CACHE(cache);
    labels_publish(&cache->index, body);
    return 0;
}

/* A disk reports a lost write only once, and the page cache goes on showing the bytes. So the value
 * is dropped, or the next fsync would succeed. */
static int sync_published_file(struct cache *cache, const struct body *body)
{
    __attribute__((cleanup(source_free))) struct source source;
    cache_lock(cache);
    const bool lost = body->lost;
    source_init(&source, body->node);
    cache_unlock(cache);
    if (lost || !source.file_name[0])
        return lost ? -EIO : 0;

    /* Only a descriptor that was open at the time is sure to hear of a lost write. */
    const bool is_at_hand = body_in_file(body) && !body->new_file;
    auto_close const int fd =
        is_at_hand ? -1 : openat(cache->store.files_fd, source.file_name, O_RDONLY | O_CLOEXEC);
    if (!is_at_hand && fd < 0 && errno != ENOENT)
        return last_error();
    if (fdatasync(is_at_hand ? body->file.fd : fd) < 0) {
        HOLD_CACHE(cache);
        /* One that was cleared meanwhile has no file, and is owed nothing. */
        if (!body->node->names)
            return body->lost ? -EIO : 0;
        evict_damaged(cache, body->node, "the disk could not write it");
        return -EIO;
    }
    return fsync(cache->store.files_fd) < 0 ? last_error() : 0;
}

static int sync_body(struct cache *cache, struct body *body, bool writer)
{
    HOLD_BODY(body);
    const int result = writer ? publish_for_sync(cache, body) : 0;
    body_limit_memory(cache, body);
    return result < 0 ? result : sync_published_file(cache, body);
}

int engine_fsync(struct cache *cache, struct body *body, bool writer)
{
    const int result = sync_body(cache, body, writer);
    return result < 0 ? result : engine_commit(cache, true);
}
