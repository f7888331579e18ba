/* The cache's lock, and the duties that come with taking and releasing it. */
#include <sched.h>

#include "eviction/victims.h"
#include "state/cache.h"

/* Each use would stall on a cache miss for its node, and then for its neighbours in two lists.
 * Fetching those a few uses ahead lets the stalls overlap. */
static void apply_uses(struct cache *cache, size_t count)
{
    enum {
        AHEAD = 6
    };
    const struct noted_use *uses = cache->lanes.merged;
    cache->counters.memory_hits += count;
    while (count-- > 0) {
        if (count >= 2 * (size_t)AHEAD)
            node_prefetch(uses[count - 2 * (size_t)AHEAD].node);
        if (count >= AHEAD) {
            link_prefetch_neighbours(&uses[count - AHEAD].node->order);
            link_prefetch_neighbours(&uses[count - AHEAD].node->memory);
        }
        uses[count].node->atime = timeline_to_wall(&cache->timeline, uses[count].time);
        eviction_use(&cache->eviction, uses[count].node, uses[count].time);
    }
}

struct blob *cache_get_unlocked(struct cache *cache, struct span key)
{
    bool is_full = false;
    struct blob *bytes = lanes_get(&cache->lanes, &cache->index, &cache->timeline, key, &is_full);
    /* Not cache_lock(), which would close the lanes to every other reader. */
    for (uint32_t attempts = 0; is_full && cache->lanes.state != LANES_CLOSED;
         back_off(&attempts)) {
        if (pthread_mutex_trylock(&cache->lock) == 0) {
            apply_uses(cache, lanes_collect(&cache->lanes));
            pthread_mutex_unlock(&cache->lock);
            break;
        }
    }
    return bytes;
}

static void enter(struct cache *cache)
{
    if (atomic_load_explicit(&cache->lanes.state, memory_order_relaxed) != LANES_CLOSED)
        apply_uses(cache, lanes_close(&cache->lanes));
    cache->time.now = timeline_now(&cache->timeline);
    cache->time.wall = clock_now();
    if (timeline_follow(&cache->timeline, cache->time.now, cache->time.wall))
        cache->index.changes.settings = true;
    if (cache->time.now >= cache->deadline)
        evict_expired(&cache->eviction);
}

static void leave(struct cache *cache)
{
    evict_to_limits(&cache->eviction);
    if (cache->index.ledger)
        ledger_seal(cache->index.ledger);
    commit_schedule(cache);
    const int64_t deadline = next_deadline(&cache->eviction);
    cache->deadline = min_i64(deadline, tier_deadline(&cache->memory));
    if (deadline < cache->alarm.deadline) {
        cache->alarm.deadline = deadline;
        janitor_wake(cache);
    }
}

struct cache *cache_lock(struct cache *cache)
{
    if (pthread_mutex_trylock(&cache->lock) != 0) {
        cache->lock_waiters++;
        pthread_mutex_lock(&cache->lock);
        cache->lock_waiters--;
    }
    enter(cache);
    return cache;
}

void cache_unlock(struct cache *cache)
{
    leave(cache);
    if (cache->lanes_wanted)
        lanes_open(&cache->lanes, cache->deadline);
    cache->lanes_wanted = false;
    if (!cache->observer_has_notes) {
        pthread_mutex_unlock(&cache->lock);
        return;
    }
    const struct observer observer = cache->observer;
    cache->observer_has_notes = false;
    cache->observer_flushes++;
    pthread_mutex_unlock(&cache->lock);
    observer.flush(observer.context);
    cache->observer_flushes--;
}

void cache_wait(struct cache *cache, pthread_cond_t *condition, const int64_t *deadline)
{
    leave(cache);
    if (cache->observer_has_notes) {
        cache_yield(cache);
        return;
    }
    condition_wait_until(condition, &cache->lock, deadline ? *deadline : NEVER);
    enter(cache);
}

void cache_yield(struct cache *cache)
{
    cache_unlock(cache);
    /* Mutexes are not fair: a long job that relocked at once would starve every request. */
    for (int turn = 0; turn < 100 && cache->lock_waiters > 0; turn++)
        sched_yield();
    cache_lock(cache);
}

uint64_t engine_setting(struct cache *cache, enum ebbfs_setting setting)
{
    HOLD_CACHE(cache);
    return cache->settings[setting];
}
