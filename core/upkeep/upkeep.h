/* Long jobs, which run in short turns so that other calls get through. The conventions are those of
 * names/names.h. */
#pragma once

#include "ebbfs.h"
#include "index/pool.h"
#include "upkeep/explanation.h"

struct cache;
struct cursor;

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
/* The same for one value, or for what is below a directory. */
int engine_open_listing_of(struct cache *cache, handle_t node, struct listing **listing);
/* The same for what a trim would remove now. */
int engine_open_trim_listing(struct cache *cache, enum ebbfs_trim kind, uint64_t amount,
                             struct listing **listing);
/* Sets `key` and returns 1, or returns 0 at the end. Keys removed since are skipped. */
int engine_next_key(struct cache *cache, struct listing *listing, struct buffer *key,
                    struct ebbfs_info *info);
void engine_close_listing(struct listing *listing);

/* ---- survey.c, explain.c: none of these is a use, a look or a miss ---- */

/* Follows a path, which may be empty, but no link. Appends a link's text to `target` if given. */
int engine_locate(struct cache *cache, handle_t directory, struct span key, handle_t *node,
                  struct buffer *target);
/* Appends the node's key. */
int engine_usage(struct cache *cache, handle_t node, struct buffer *key, struct usage *usage);
/* Appends the next name in a directory and returns 1, or returns 0. `position` starts at 0. */
int engine_next_usage(struct cache *cache, struct cursor *cursor, uint64_t *position,
                      struct buffer *text, struct usage *usage);
/* A key that is absent is no error. */
int engine_explain(struct cache *cache, handle_t directory, struct span path,
                   struct explanation *explanation);
