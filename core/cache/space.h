/* Disk space: giving it back, and making some when the disk is full. Call off the cache's lock. */
#pragma once

#include "cache/cache.h"

/* One write's attempts to get room. Start with only `bytes` set. */
struct shortage {
    uint64_t bytes;
    uint32_t rounds;
    uint32_t fruitless_rounds;
};

/* After a write to a value file failed with ENOSPC: whether trying again is worth it. */
bool space_relieve(struct cache *cache, struct shortage *shortage);

/* Evicts until `space`, a size or a share of the disk, is free or nothing is left to evict. */
int space_restore(struct cache *cache, uint64_t space, struct ebbfs_totals *removed);
/* How much more must be free for that. */
int space_missing(const struct cache *cache, uint64_t space, uint64_t *missing);

/* These two are for the committer. */
int space_commit_on_full_disk(struct cache *cache, struct batch *batch);
int space_give_back(struct cache *cache, bool compact);
