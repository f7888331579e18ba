/* Evictions that need the log or the disk, which eviction/ does not know. */
#pragma once

#include "state/cache.h"

/* Drops a value or unit that cannot be kept, with a warning that gives `reason`. Needs the lock. */
void evict_damaged(struct cache *cache, struct node *value, const char *reason);
/* As evict_for_bulk(), with -ENOSPC and a warning. Needs the lock. */
int make_room_for_bulk(struct cache *cache, uint64_t bulk);
/* On a full disk, evicts for at least `needed` bytes. Says whether anything went. Takes the lock.
 */
bool evict_for_disk(struct cache *cache, uint64_t needed);
