/* The cache's numbers. All are kept as it runs, so reading them is O(1). */
#include "engine/engine.h"

const char *engine_path(const struct cache *cache)
{
    return cache->store.path;
}

bool engine_is_at(const struct cache *cache, const struct stat *directory)
{
    struct stat own;
    return fstat(cache->store.fd, &own) == 0 && own.st_dev == directory->st_dev &&
           own.st_ino == directory->st_ino;
}

struct ebbfs_totals engine_totals(struct cache *cache)
{
    HOLD_CACHE(cache);
    return cache->index.totals;
}

void engine_urls(struct cache *cache, struct urls *urls)
{
    HOLD_CACHE(cache);
    *urls = cache->urls;
}

void engine_count_misses(struct cache *cache, uint64_t count)
{
    HOLD_CACHE(cache);
    cache->counters.misses += count;
}

void engine_stats(struct cache *cache, struct ebbfs_stats *stats)
{
    struct disk disk;
    store_disk(&cache->store, &disk);
    const uint64_t overhead = store_overhead(&cache->store);

    HOLD_CACHE(cache);
    const struct index *index = &cache->index;
    const struct counters *counters = &cache->counters;
    *stats = (struct ebbfs_stats){
        .count = index->totals.count,
        .cost = index->totals.cost,
        .memory_count = cache->memory.lru.count,
        .memory_cost = cache->memory.lru.cost,
        .pinned_count = index->kept.count,
        .pinned_cost = index->kept.cost,
        .memory_hits = counters->memory_hits,
        .disk_hits = counters->disk_hits,
        .misses = counters->misses,
        .writes = counters->writes,
        .failed_commits = counters->failed_commits,
        .store_size = overhead + index->totals.cost - index->inline_cost,
        .disk_size = disk.size,
        .disk_free = disk.free,
        .leftovers = cache->eviction.leftover_count,
        .leftovers_removed = cache->eviction.leftovers_removed,
        .shared_hits = counters->shared_hits,
        .shared_misses = counters->shared_misses,
        .shared_errors = counters->shared_errors,
        .uploads = counters->uploads,
        .uploads_pending = index->to_upload,
        .uploads_dropped = cache->outbox.dropped,
        .bytes_downloaded = counters->bytes_downloaded,
        .bytes_uploaded = counters->bytes_uploaded,
    };
    for (int cause = 0; cause < CAUSE_COUNT; cause++) {
        stats->evictions_by_cause[cause] = cache->eviction.evicted[cause];
        stats->evictions += cache->eviction.evicted[cause];
    }
    for (int setting = 0; setting < SETTING_COUNT; setting++)
        stats->settings[setting] = cache->settings[setting];
}

int engine_capacity(struct cache *cache, struct capacity *bytes, struct capacity *values)
{
    struct disk disk;
    const int result = store_disk(&cache->store, &disk);
    if (result < 0)
        return result;
    HOLD_CACHE(cache);
    const struct index *index = &cache->index;
    const uint64_t cost_limit = cache->settings[EBBFS_COST_LIMIT];
    const uint64_t count_limit = cache->settings[EBBFS_COUNT_LIMIT];
    const uint64_t on_disk = disk.free + index->totals.cost - index->kept.cost;

    bytes->total = cost_limit == EBBFS_NONE ? disk.size : cost_limit;
    bytes->used = index->totals.cost;
    bytes->available = min_u64(excess(bytes->total, index->kept.cost + cache->draft_cost), on_disk);

    const uint64_t inodes = disk.inodes > 0 ? disk.inodes : UINT32_MAX;
    values->total =
        count_limit == EBBFS_NONE ? max_u64(inodes, 2 * index->totals.count) : count_limit;
    values->used = index->totals.count;
    /* Linux has one figure for free and available inodes, and `df` takes the count from it. */
    values->available = excess(values->total, values->used);
    return 0;
}
