/* When a disk loses a write, Linux says so once, does not say which file it was, and goes on
 * showing the lost bytes from its page cache. A later syncfs() succeeds. So the error is kept for
 * whoever next asks for a sync, and from then on each new file is read back from the disk itself
 * before it counts as settled. That also covers files that were still being written. */
#include "upkeep/settle.h"

#include <errno.h>
#include <string.h>

#include "commit/source.h"
#include "state/losses.h"

/* One that is being edited in place cannot be verified, and will be published again. */
static bool is_unsettled(const struct cache *cache, const struct node *value)
{
    return value && value->linked && value->life == LIFE_PUBLISHED && file_of(value) &&
           !value->editing && value->written > cache->settled_at;
}

/* Lets go of the lock meanwhile. */
static int read_back(struct cache *cache, const struct node *value)
{
    __attribute__((cleanup(source_free))) struct source source;
    const handle_t handle = handle_of(value);
    source_init(&source, value);
    cache_unlock(cache);
    const int result = source_verify(cache, &source, true);
    cache_lock(cache);

    struct node *same = cache_node(cache, handle);
    if (!is_unsettled(cache, same) || same->written != source.key.written)
        return 0;
    if (result == -EBADMSG)
        evict_damaged(cache, same, "the disk could not write it");
    return result == -EBADMSG ? -EIO : result;
}

static int read_back_unsettled(struct cache *cache)
{
    int result = 0;
    for (uint32_t slot = 0; slot < cache->index.pool.slots; slot++) {
        const struct node *node = pool_at(&cache->index.pool, slot);
        const int outcome = is_unsettled(cache, node) ? read_back(cache, node) : 0;
        result = result < 0 ? result : outcome;
    }
    return result;
}

void settle_files(struct cache *cache)
{
    HOLD_MUTEX(&cache->settling);
    HOLD_CACHE(cache);
    if (cache->last_file_publish <= cache->settled_at)
        return;
    const int64_t stamp = order_stamp(&cache->eviction.order, cache->time.now);
    cache_unlock(cache);
    const int synced = store_sync_files(&cache->store);
    cache_lock(cache);

    cache->disk_is_suspect |= synced < 0;
    const int verified = cache->disk_is_suspect ? read_back_unsettled(cache) : 0;
    const int result = synced < 0 ? synced : verified;
    if (result < 0) {
        log_message(&cache->log, EBBFS_LOG_ERROR, "the disk of %s could not write everything: %s",
                    cache->store.path, strerror(-result));
        cache->unreported_loss = result;
    } else {
        cache->settled_at = stamp;
        cache->index.changes.settings = true;
    }
}

int settle_take_loss(struct cache *cache)
{
    HOLD_CACHE(cache);
    const int loss = cache->unreported_loss;
    cache->unreported_loss = 0;
    return loss;
}
