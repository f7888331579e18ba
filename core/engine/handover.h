/* Passing a live mount from one daemon to the next, through the ledger of index/ledger.h. */
#pragma once

#include "engine/engine.h"

/* Whether a handover now would lose nothing: commits succeed, no value is being written, and none
 * that is open has lost its name. */
bool engine_is_at_rest(struct cache *cache);
/* Closes a cache that is at rest and takes no more calls, without waiting for stable storage. If it
 * cannot commit, it fails and leaves the cache open. */
int engine_hand_over(struct cache *cache, struct ebbfs_error *error);

/* Tells the observer of each node that the kernel has from an earlier daemon, and that is gone or
 * may have other attributes. Call before any request is served. */
void engine_review_handles(struct cache *cache);

/* For one call on a descriptor that an earlier daemon opened. `writer` is its number, or 0 if it
 * only reads. Close the body after it. -EIO if the value is gone, or writes to it were lost. */
int engine_open_inherited(struct cache *cache, handle_t node, uint64_t writer, struct body **body);
/* For that descriptor's last close. */
void engine_close_inherited(struct cache *cache, handle_t node, uint64_t writer);

/* A writer's close() is about to return. */
void engine_flush(struct cache *cache, handle_t node);

/* For lifecycle.c: before the cache's lock is first taken, and once its threads run. */
int handover_restore(struct cache *cache);
void handover_fetch(struct cache *cache);
