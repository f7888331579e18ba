/* Eviction: what leaves, when, and what goes with it. All of it runs under the cache's lock and
 * only changes the index; rows and files follow with the next commit. */
#pragma once

#include "cache/cache.h"

/* Drops a value with all its names, or a unit. A value takes each unit that it is in along. */
void evict(struct cache *cache, struct node *node, enum ebbfs_cause cause);
/* The same for a value that cannot be kept, with a warning that names it and gives `reason`. */
void evict_damaged(struct cache *cache, struct node *value, const char *reason);
/* The same for an open value whose writing came to nothing, which is no eviction. */
void discard(struct cache *cache, struct node *value);
/* Removes a name and all below it, behind the kernel's back. Returns the number of values gone. */
uint64_t remove_subtree(struct cache *cache, struct name *top);

/* Whether evict() on this value would spare everything pinned or open. */
bool may_evict_value(const struct node *value);

void evict_expired(struct cache *cache);
void evict_to_limits(struct cache *cache);
/* Evicts values that take about `bytes` on disk. Returns whether there were any. */
bool evict_bytes(struct cache *cache, uint64_t bytes, enum ebbfs_cause cause);
/* Evicts up to `count` of the oldest values that have an inode to give back. */
bool evict_files(struct cache *cache, uint64_t count);

/* Makes room for this much more bulk (see index/node.h), or returns -ENOSPC. */
int evict_for_bulk(struct cache *cache, uint64_t bulk);

/* Nothing expires before this time, unless something is changed. May be NEVER. */
int64_t next_deadline(const struct cache *cache);
/* The same for one node. */
int64_t node_deadline(const struct cache *cache, const struct node *node);

/* An estimate of what evicting these gives back to the disk. */
static inline uint64_t disk_footprint(struct ebbfs_totals values)
{
    return values.cost + values.count * 256;
}
