#include "state/losses.h"

#include <errno.h>
#include <inttypes.h>

#include "eviction/victims.h"
#include "index/tree.h"
#include "state/body.h"

void evict_damaged(struct cache *cache, struct node *value, const char *reason)
{
    if (is_value(value) && value->body)
        value->body->lost = true;
    if (!value->names) {
        node_retire(&cache->index, value);
        return;
    }
    log_message(&cache->log, EBBFS_LOG_WARNING, "'%s' is lost: %s", show_key(value).text, reason);
    evict(&cache->eviction, value, EBBFS_CAUSE_DAMAGE);
}

/* Each round of eviction ends in a checkpoint, so a round should buy more than one write. */
static uint64_t round_size(const struct disk *disk, uint64_t needed)
{
    return max_u64(needed, min_u64(disk->size / 32, 32 * MIB));
}

bool evict_for_disk(struct cache *cache, uint64_t needed)
{
    struct disk disk;
    store_disk(&cache->store, &disk);
    HOLD_CACHE(cache);
    if (disk.inodes > 0 && disk.free_inodes == 0 && disk.free > needed)
        return evict_files(&cache->eviction, disk.inodes / 32 + 1);
    return evict_bytes(&cache->eviction, round_size(&disk, needed), EBBFS_CAUSE_DISK_FULL);
}

int make_room_for_bulk(struct cache *cache, uint64_t bulk)
{
    if (evict_for_bulk(&cache->eviction, bulk))
        return 0;
    log_message(&cache->log, EBBFS_LOG_WARNING,
                "no room: extended data and link targets that cannot be evicted take %" PRIu64
                " bytes of RAM; remove some, or raise memory_cost_limit",
                cache->index.bulk);
    return -ENOSPC;
}
