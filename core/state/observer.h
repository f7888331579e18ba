/* How a mount hears of changes that the kernel did not ask for, to keep the kernel's caches true.
 */
#pragma once

#include "index/pool.h"

struct cache;

/* Only nodes that the kernel holds are reported. */
struct observer {
    void *context;
    /* These three run under the cache's lock, so they may only take notes. */
    void (*node_stale)(void *context, handle_t node);
    /* The directory is open, and has other entries than the kernel knows. */
    void (*listing_stale)(void *context, handle_t directory);
    /* The node lost a name. `path` is that name if the kernel may cling to it, else NULL. */
    void (*name_gone)(void *context, handle_t node, const char *path);
    /* Runs off the lock, before the call that caused the notes returns. */
    void (*flush)(void *context);
    /* Returns once closes that are on their way have arrived. Runs before a write is refused. */
    void (*await_closes)(void *context);
    /* How many calls may wait for room at once, and still leave a thread for the others. */
    uint32_t most_waiters;
};

/* NULL stops it. No callback of the old observer runs after this returns. */
void engine_observe(struct cache *cache, const struct observer *observer);

/* These need the cache's lock. */
void notify_stale(struct cache *cache, struct node *node);
/* For a directory whose entries the kernel did not change itself. */
void notify_entries(struct cache *cache, struct node *directory);
void notify_name_gone(struct cache *cache, const struct name *name, bool with_path);
/* For `on_removal` in struct eviction. */
void notify_removal(void *context, const struct name *name);
