/* The cache's own state, shared by the files of this folder.
 *
 * Locks, in the order in which they are taken:
 *   1. a body's lock      one open value's bytes. Held across I/O on that value. Or `settling`
 *   2. the cache's lock   the index and all else in this struct. Never held across I/O
 *   3. the observer's     whatever it takes to note an event
 * The manifest's readers and the trash have locks of their own, never taken under the cache's.
 * Memory hits in the library read the index without a lock; see express.h.
 * The committer takes no body's lock, so it is safe to wait for it while holding one. */
#pragma once

#include "base/thread.h"
#include "base/timeline.h"
#include "cache/commit.h"
#include "cache/engine.h"
#include "cache/express.h"
#include "cache/janitor.h"
#include "disk/manifest.h"
#include "disk/trash.h"
#include "index/index.h"

enum {
    CAUSE_COUNT = EBBFS_CAUSE_DAMAGE + 1
};

struct counters {
    uint64_t memory_hits;
    uint64_t disk_hits;
    uint64_t misses;
    uint64_t writes;
    uint64_t failed_commits;
    uint64_t evictions[CAUSE_COUNT];
};

struct cache {
    pthread_mutex_t lock;
    _Atomic uint32_t lock_waiters;
    struct timeline timeline;
    int64_t now;  /* on that timeline, for ages and ttls; read as the lock is taken */
    int64_t wall; /* the same moment by the wall clock, for file times */

    uint64_t settings[SETTING_COUNT];
    struct index index;
    struct counters counters;

    struct link bodies;  /* of all open values */
    uint64_t draft_cost; /* what the values being written have been promised */
    _Atomic uint64_t next_file;
    _Atomic uint64_t held_by_bodies; /* RAM; see body_may_hold() */
    pthread_mutex_t settling;        /* one thread at a time, as only one would hear of an error */
    /* Value files published up to this stamp are on stable storage; see recover.c. */
    int64_t settled_at;
    int64_t last_file_publish;
    bool disk_is_suspect; /* it has lost a write since this cache opened; see settle.c */
    int unreported_loss;  /* for the next sync to fail with */

    struct observer observer;
    bool observer_has_notes;
    _Atomic uint32_t observer_flushes; /* under way */

    bool inspecting; /* a check that must change nothing */
    struct store store;
    struct manifest *manifest;
    struct trash trash;
    struct committer committer;
    struct janitor janitor;
    struct logger log;
    uint32_t uid; /* of this process */
    uint32_t gid;
    struct express express;
};

/* The steps of opening and closing, for check.c: cache.c. */
struct cache *cache_new(struct logger log);
int cache_open_manifest(struct cache *cache, struct ebbfs_error *error);
int cache_start(struct cache *cache, struct ebbfs_error *error);
/* `clean`: the store needs no recovery. */
void cache_free(struct cache *cache, bool clean);

/* The lock: lock.c. Taking it drops whatever has expired, and releasing it evicts down to the
 * count and cost limits. So no caller ever sees an expired value or a broken limit. */
struct cache *cache_lock(struct cache *cache);
void cache_unlock(struct cache *cache);
/* These two let go of the lock, so any node may be gone afterwards. The wait may end early. Its
 * deadline, which may be NULL, is read at the last moment: letting go can bring it forward. */
void cache_wait(struct cache *cache, pthread_cond_t *condition, const int64_t *deadline);
void cache_yield(struct cache *cache);

static inline void cleanup_cache_lock(struct cache **cache)
{
    cache_unlock(*cache);
}

/* Holds the cache's lock until the end of the scope. */
#define HOLD_CACHE(cache)                                                                          \
    __attribute__((cleanup(cleanup_cache_lock), unused)) struct cache *held_cache_ =               \
        cache_lock(cache)

/* All that follows needs the lock. */

void notify_stale(struct cache *cache, struct node *node);
void notify_name_gone(struct cache *cache, const struct name *name, bool with_path);

/* NULL if the node was evicted, unless it is still open. */
static inline struct node *cache_node(const struct cache *cache, handle_t handle)
{
    struct node *node = pool_find(&cache->index.pool, handle);
    return node && (!node->gone || is_open(node)) ? node : NULL;
}

static inline struct lru_limits memory_limits(const struct cache *cache)
{
    return lru_limits_from(cache->settings);
}
