#include "cache/space.h"

#include <errno.h>

#include "cache/evict.h"
#include "cache/trim.h"

/* Each round of eviction ends in a checkpoint, so a round should buy more than one write. */
static uint64_t round_size(const struct disk *disk, uint64_t needed)
{
    return max_u64(needed, min_u64(disk->size / 32, 32 * MIB));
}

static bool evict_for_disk(struct cache *cache, uint64_t needed)
{
    struct disk disk;
    store_disk(&cache->store, &disk);
    HOLD_CACHE(cache);
    if (disk.inodes > 0 && disk.free_inodes == 0 && disk.free > needed)
        return evict_files(cache, disk.inodes / 32 + 1);
    return evict_bytes(cache, round_size(&disk, needed), EBBFS_CAUSE_DISK_FULL);
}

bool space_relieve(struct cache *cache, struct shortage *shortage)
{
    struct disk disk;
    if (store_disk(&cache->store, &disk) < 0 || shortage->bytes > disk.size)
        return false;
    /* The first round only collects what is already on its way out. A later one that finds nothing
     * to evict still earns a retry: another writer's round may just have made room. */
    const bool evicted = shortage->rounds++ > 0 && evict_for_disk(cache, shortage->bytes);
    shortage->fruitless_rounds = evicted ? 0 : shortage->fruitless_rounds + 1;
    if (shortage->fruitless_rounds > 2)
        return false;
    HOLD_CACHE(cache);
    (void)commit_await(cache, COMMIT_SHRINK); /* the retry tells whether it helped */
    return true;
}

int space_missing(const struct cache *cache, uint64_t space, uint64_t *missing)
{
    struct disk disk;
    const int result = store_disk(&cache->store, &disk);
    *missing = excess(quantity_space_bytes(space, disk.size), disk.free);
    return result;
}

static int shrink_and_measure(struct cache *cache, uint64_t space, uint64_t *missing)
{
    cache_lock(cache);
    const int result = commit_await(cache, COMMIT_SHRINK);
    cache_unlock(cache);
    return result < 0 ? result : space_missing(cache, space, missing);
}

int space_restore(struct cache *cache, uint64_t space, struct ebbfs_totals *removed)
{
    uint64_t missing = 0;
    int result = space_missing(cache, space, &missing);
    /* Inline values give space back only as whole pages empty, so the least step grows. */
    for (uint64_t least = 0; result == 0 && missing > 0; least = 2 * least + 4 * KIB) {
        if ((result = shrink_and_measure(cache, space, &missing)) < 0 || missing == 0)
            break;
        const uint64_t before = removed->count;
        const struct trim_goal goal = {.footprint = max_u64(missing, least)};
        trim_oldest(cache, goal, EBBFS_CAUSE_FREE_SPACE, removed);
        if (removed->count == before)
            break;
    }
    return result;
}

static void set_short_of_space(struct cache *cache, bool short_of_space)
{
    HOLD_CACHE(cache);
    cache->committer.short_of_space = short_of_space;
    pthread_cond_broadcast(&cache->committer.progress);
}

/* Whatever the reserve is lent for must end with the log empty, or it could not be taken back. */
static int on_reserve(struct cache *cache, struct batch *batch,
                      int (*work)(struct cache *, struct batch *))
{
    store_release_reserve(&cache->store);
    const int result = work(cache, batch);
    manifest_shrink(cache->manifest);
    store_restore_reserve(&cache->store);
    return result;
}

/* Where not even a row can be deleted, only a file gives space back. */
static bool evict_for_commit(struct cache *cache, const struct batch *batch, bool can_delete_rows)
{
    if (can_delete_rows)
        return evict_for_disk(cache, 2 * batch->size);
    HOLD_CACHE(cache);
    return evict_files(cache, 1);
}

static int make_room_and_commit(struct cache *cache, struct batch *batch)
{
    bool can_delete_rows = on_reserve(cache, batch, batch_shed) == 0;
    int result;
    while ((result = batch_commit(cache, batch)) == -ENOSPC) {
        /* A trim or a change of settings must not cost values, so it may borrow the reserve. */
        const bool slight = batch->data_bytes == 0 && batch->size <= 4 * KIB;
        if (batch->doomed_files || (can_delete_rows && batch_has_dead_rows(batch)))
            can_delete_rows = on_reserve(cache, batch, batch_shed) == 0;
        else if (slight && on_reserve(cache, batch, batch_commit) == 0)
            return 0;
        else if (!evict_for_commit(cache, batch, can_delete_rows))
            return on_reserve(cache, batch, batch_commit);
    }
    return result;
}

int space_commit_on_full_disk(struct cache *cache, struct batch *batch)
{
    /* Writers wait meanwhile, or they would take each byte as it came free. */
    set_short_of_space(cache, true);
    manifest_discard_damaged(cache->manifest);
    const int result = make_room_and_commit(cache, batch);
    set_short_of_space(cache, false);
    return result;
}

static int shrink(struct cache *cache, struct batch *batch)
{
    (void)batch;
    return manifest_shrink(cache->manifest);
}

/* SQLite merges pages only once they are two thirds empty, so evicting at random can leave the
 * manifest at three times its content. */
static int compact_if_sparse(struct cache *cache)
{
    cache_lock(cache);
    const struct index *index = &cache->index;
    const uint64_t limit = index->inline_cost / 5 * 6 + index->names.count * 256 + 24 * MIB;
    cache_unlock(cache);
    const int result = manifest_compact(cache->manifest, limit);
    return result == -ENOSPC ? 0 : result; /* it needs room for a copy, and is only a saving */
}

int space_give_back(struct cache *cache, bool compact)
{
    trash_await_empty(&cache->trash);
    int result = manifest_shrink(cache->manifest);
    if (result == -ENOSPC)
        result = on_reserve(cache, NULL, shrink);
    store_restore_reserve(&cache->store);
    return result == 0 && compact ? compact_if_sparse(cache) : result;
}
