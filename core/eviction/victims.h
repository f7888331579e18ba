/* Applying the limits: choosing victims from the order of use, and dropping them. */
#pragma once

#include "eviction/eviction.h"

/* Drops a value with all its names, or a unit. A value takes its units and relatives along. */
void evict(struct eviction *eviction, struct node *node, enum ebbfs_cause cause);
/* The same without relatives, and not counted as an eviction. Returns the number of values gone. */
uint64_t drop_with_units(struct eviction *eviction, struct node *node, enum removal cause);

/* Drops what is past its ttl or its age, and broken units that have gone quiet. */
void evict_expired(struct eviction *eviction);
/* Drops victims until the limits on count, cost and leftovers hold, or nothing can go. */
void evict_to_limits(struct eviction *eviction);
/* Evicts values that take about `bytes` on disk. Returns whether there were any. */
bool evict_bytes(struct eviction *eviction, uint64_t bytes, enum ebbfs_cause cause);
/* Evicts up to `count` of the oldest values that have an inode to give back. */
bool evict_files(struct eviction *eviction, uint64_t count);

/* Makes room for this much more bulk (see index/node.h), or returns false. */
bool evict_for_bulk(struct eviction *eviction, uint64_t bulk);

/* Nothing expires or goes quiet before this time, unless something is changed. May be NEVER. */
int64_t next_deadline(const struct eviction *eviction);
/* When this node could expire, at the earliest. */
int64_t node_deadline(const struct eviction *eviction, const struct node *node);

/* An estimate of what evicting these gives back to the disk. */
static inline uint64_t disk_footprint(struct ebbfs_totals values)
{
    return values.cost + values.count * 256;
}
