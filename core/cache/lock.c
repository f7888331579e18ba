/* The cache's lock, and the duties that come with taking and releasing it. */
#include <sched.h>

#include "base/clock.h"
#include "cache/cache.h"
#include "cache/evict.h"
#include "index/tree.h"

static void enter(struct cache *cache)
{
    express_close(cache);
    cache->now = timeline_now(&cache->timeline);
    cache->wall = clock_now();
    if (timeline_follow(&cache->timeline, cache->now, cache->wall))
        cache->index.changes.settings = true;
    evict_expired(cache);
}

static void leave(struct cache *cache)
{
    evict_to_limits(cache);
    commit_schedule(cache);
    janitor_schedule(cache);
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
    express_open_if_wanted(cache);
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

void engine_observe(struct cache *cache, const struct observer *observer)
{
    cache_lock(cache);
    cache->observer = observer ? *observer : (struct observer){0};
    cache->observer_has_notes = false;
    cache_unlock(cache);
    while (cache->observer_flushes > 0)
        sched_yield();
}

void notify_stale(struct cache *cache, struct node *node)
{
    if (!cache->observer.flush || node->stale || (node->holds == 0 && node != cache->index.root))
        return;
    node->stale = true;
    cache->observer.node_stale(cache->observer.context, handle_of(node));
    cache->observer_has_notes = true;
}

void notify_name_gone(struct cache *cache, const struct name *name, bool with_path)
{
    if (!cache->observer.flush || name->node->holds == 0)
        return;
    auto_buffer struct buffer path = {0};
    if (with_path)
        tree_path(name, &path);
    cache->observer.name_gone(cache->observer.context, handle_of(name->node), path.bytes);
}
