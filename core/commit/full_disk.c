#include "commit/full_disk.h"

#include <errno.h>

#include "eviction/victims.h"
#include "state/losses.h"

static void set_short_of_space(struct cache *cache, bool short_of_space)
{
    HOLD_CACHE(cache);
    cache->commits.short_of_space = short_of_space;
    pthread_cond_broadcast(&cache->commits.progress);
}

/* Runs `work` with the reserve's space. The log grows into that space, so it is emptied afterwards,
 * or the reserve could not be taken back. */
static int on_reserve(struct cache *cache, struct batch *batch,
                      int (*work)(struct cache *, struct batch *))
{
    store_release_reserve(&cache->store);
    const int result = work(cache, batch);
    manifest_shrink(cache->manifest);
    store_restore_reserve(&cache->store);
    return result;
}

/* Evicting an inline value frees nothing until its row is deleted. If the disk is too full even for
 * that, only a value that has a file is worth evicting. */
static bool evict_for_commit(struct cache *cache, const struct batch *batch, bool can_delete_rows)
{
    if (can_delete_rows)
        return evict_for_disk(cache, 2 * batch->size);
    HOLD_CACHE(cache);
    return evict_files(&cache->eviction, 1);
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

int commit_on_full_disk(struct cache *cache, struct batch *batch)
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

int give_space_back(struct cache *cache, bool compact)
{
    trash_await_empty(&cache->trash);
    int result = manifest_shrink(cache->manifest);
    if (result == -ENOSPC)
        result = on_reserve(cache, NULL, shrink);
    store_restore_reserve(&cache->store);
    return result == 0 && compact ? compact_if_sparse(cache) : result;
}
