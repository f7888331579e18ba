/* Long jobs, which run in short turns so that other calls get through. The conventions are those of
 * names/names.h. */
#pragma once

#include "ebbfs.h"
#include "index/pool.h"

struct cache;

/* ---- trim.c ---- */

int engine_trim(struct cache *cache, enum ebbfs_trim kind, uint64_t amount,
                struct ebbfs_totals *removed);
/* A trim spares the units that are being filled. This waits until those are quiet, or have been
 * written to again. Not for a caller who keeps their writers waiting meanwhile. */
void engine_await_quiet(struct cache *cache, enum ebbfs_trim kind);
/* Around a call that may keep them waiting; see filling_pause(). */
void engine_pause_quiet(struct cache *cache, bool paused);
/* What that trim would remove now. */
int engine_preview_trim(struct cache *cache, enum ebbfs_trim kind, uint64_t amount,
                        struct ebbfs_totals *removed);
/* Empties the memory tier, and gives its pages back to the system. */
void engine_relieve_memory(struct cache *cache);

/* ---- clear.c ---- */

/* Called off the lock, with the number of values removed so far. */
typedef void clear_progress(void *context, uint64_t removed);
/* Removes everything below, at the pace of the disk. `progress` may be NULL. */
int engine_clear(struct cache *cache, handle_t directory, clear_progress *progress, void *context);
int engine_clear_empty_directories(struct cache *cache, handle_t directory);

/* ---- eviction_list.c ---- */

struct listing;

/* Takes the order as it is now, and changes no recency. */
int engine_open_listing(struct cache *cache, struct listing **listing);
/* Sets `key` and returns 1, or returns 0 at the end. Keys removed since are skipped. */
int engine_next_key(struct cache *cache, struct listing *listing, struct buffer *key,
                    struct ebbfs_info *info);
void engine_close_listing(struct listing *listing);
