/* The cache's state, and the lock that guards it.
 *
 * Locks, in the order in which they are taken:
 *   1. a body's lock      one open value's bytes. Held across I/O on that value. Or `settling`
 *   2. the cache's lock   the index and all else in this struct. Never held across I/O
 *   3. the observer's     whatever it takes to note an event
 * The manifest's readers and the trash have locks of their own, never taken under the cache's.
 * Memory hits in the library read the index without a lock; see memory/hit_lanes.h.
 * The committer takes no body's lock, so it is safe to wait for it while holding one. */
#pragma once

#include "disk/manifest.h"
#include "disk/trash.h"
#include "eviction/eviction.h"
#include "memory/hit_lanes.h"
#include "settings/settings.h"
#include "state/observer.h"
#include "state/outbox.h"
#include "state/signals.h"

struct counters {
    uint64_t memory_hits;
    uint64_t disk_hits;
    uint64_t misses;
    uint64_t writes;
    uint64_t failed_commits;
    uint64_t shared_hits;
    uint64_t shared_misses;
    uint64_t shared_errors;
    uint64_t uploads;
    _Atomic uint64_t bytes_downloaded; /* these two without the lock */
    _Atomic uint64_t bytes_uploaded;
};

struct cache {
    pthread_mutex_t lock;
    _Atomic uint32_t lock_waiters;
    struct timeline timeline;
    int64_t deadline;   /* nothing expires before it; worked out as the lock is released */
    struct moment time; /* read as the lock is taken */

    uint64_t settings[SETTING_COUNT];
    struct urls urls;
    struct setting_changes given_settings; /* at the open; they replace the stored ones */
    struct rules *rules;
    struct index index;
    struct memory_tier memory;
    struct eviction eviction;
    struct counters counters;

    struct link bodies;    /* of all open values */
    uint32_t room_waiters; /* see values/room.c */
    uint64_t draft_cost;   /* what the values being written have been promised */
    _Atomic uint64_t next_file;
    _Atomic uint64_t held_by_bodies; /* RAM; see body_may_hold() */
    pthread_mutex_t settling;        /* one thread at a time, as only one would hear of an error */
    /* Value files published up to this stamp are on stable storage; see upkeep/settle.c. */
    int64_t settled_at;
    int64_t last_file_publish;
    bool disk_is_suspect; /* it has lost a write since this cache opened; see upkeep/settle.c */
    int unreported_loss;  /* for the next sync to fail with */

    struct outbox outbox;
    int64_t mounted_at;
    pthread_mutex_t sharing_setup; /* taken before any other */
    struct shared_tier *shared;

    struct observer observer;
    bool observer_has_notes;
    _Atomic uint32_t observer_flushes; /* under way */

    bool takes_over; /* a live mount, from another daemon */
    bool inspecting; /* a check that must change nothing */
    struct store store;
    struct manifest *manifest;
    struct trash trash;
    struct commit_queue commits;
    struct janitor_alarm alarm;
    struct committer *committer; /* each thread's own state */
    struct janitor *janitor;
    struct logger log;
    uint32_t uid; /* of this process */
    uint32_t gid;
    bool lanes_wanted; /* open them as the lock is released */
    struct hit_lanes lanes;
};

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

/* Takes the lock itself. */
uint64_t engine_setting(struct cache *cache, enum ebbfs_setting setting);

/* A memory hit without the lock, or NULL. To open the lanes, set `lanes_wanted` under the lock. */
struct blob *cache_get_unlocked(struct cache *cache, struct span key);

/* NULL if the node was evicted, unless it is still open. Needs the lock. */
static inline struct node *cache_node(const struct cache *cache, handle_t handle)
{
    struct node *node = pool_find(&cache->index.pool, handle);
    return node && (!is_gone(node) || is_open(node)) ? node : NULL;
}

/* Counts a use now. Needs the lock. */
static inline void cache_use(struct cache *cache, struct node *node)
{
    eviction_use(&cache->eviction, node, cache->time.now);
}
