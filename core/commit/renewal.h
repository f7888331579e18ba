/* Carrying on after the store was deleted, as `rm -rf ~/.cache` does.
 *
 * Writes to deleted files succeed, so nothing else would notice. The store is made again, and the
 * cache forgets all that was in it. Settings, rules and what is still only in RAM are saved anew,
 * so a write that came just after the deletion is not lost with it. */
#pragma once

#include "state/cache.h"

enum loss {
    LOST_NOTHING,
    LOST_COMMITTED,  /* only values that were in the store */
    LOST_UNCOMMITTED /* also some that were waiting for a commit */
};

/* For the committer, off the lock. After a failure, call it again before any commit. */
int renew_store(struct cache *cache, enum loss *loss);
