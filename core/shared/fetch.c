/* Who waits for which missing name, and which names are not worth asking for. */
#include <errno.h>
#include <semaphore.h>
#include <stdlib.h>

#include "index/key.h"
#include "index/path_hash.h"
#include "index/sums.h"
#include "index/tree.h"
#include "shared/tier.h"

/* Long enough for a tool to make the value and store it, which looks the name up again. */
#define MISS_LASTS (5 * SECOND)

static struct remembered_miss *miss_at(struct shared_tier *tier, uint64_t path)
{
    return &tier->misses[(path >> 32) % COUNT_OF(tier->misses)];
}

static bool was_missed(struct shared_tier *tier, uint64_t path)
{
    return miss_at(tier, path)->path == path && clock_steady() < miss_at(tier, path)->until;
}

static bool is_up(struct bucket *bucket)
{
    return bucket->url[0] && !bucket_is_down(bucket);
}

struct flight *flight_for(struct shared_tier *tier, struct span key)
{
    const uint64_t path = path_hash_below(&tier->cache->index, 0, key);
    if (tier->ends_fetches || !is_wanted(tier->cache, key, path) ||
        (!is_up(&tier->buckets[0]) && !is_up(&tier->buckets[1])))
        return NULL;
    list_each (at, &tier->flights) {
        if (container_of(at, struct flight, link)->path == path)
            return container_of(at, struct flight, link);
    }
    struct flight *flight = calloc(1, sizeof *flight + key.size + 1);
    if (!flight)
        return NULL;
    flight->path = path;
    memcpy(flight->key, key.bytes, key.size);
    list_init(&flight->askers);
    list_append(&tier->flights, &flight->link);
    pthread_cond_signal(&tier->cache->outbox.wake);
    return flight;
}

/* A directory is uploaded before anything in it, so one that was just missed has nothing. */
static bool ask(struct cache *cache, struct span key, struct asker *asker)
{
    struct shared_tier *tier = cache->shared;
    struct span parent = key;
    span_split_last(&parent, '/');
    if (!tier || key.size > KEY_LIMIT || was_missed(tier, path_hash_below(&cache->index, 0, key)))
        return false;
    const uint64_t above = path_hash_below(&cache->index, 0, parent);
    if (parent.size > 0 && was_missed(tier, above)) {
        const uint64_t path = path_hash_below(&cache->index, 0, key);
        *miss_at(tier, path) = (struct remembered_miss){path, miss_at(tier, above)->until};
        return false;
    }
    struct flight *flight = flight_for(tier, key);
    if (flight)
        list_append(&flight->askers, &asker->link);
    return flight;
}

bool shared_ask(struct cache *cache, handle_t directory, struct span name, struct asker *asker)
{
    auto_buffer struct buffer key = {0};
    HOLD_CACHE(cache);
    const struct node *parent = cache_node(cache, directory);
    if (!parent || !parent->linked || asker->has_left)
        return false;
    if (parent->names)
        tree_path(parent->names, &key);
    buffer_printf(&key, "%s%.*s", parent->names ? "/" : "", (int)name.size, name.bytes);
    return !key.failed && ask(cache, (struct span){key.bytes, key.size}, asker);
}

bool shared_withdraw(struct cache *cache, struct asker *asker)
{
    HOLD_CACHE(cache);
    const bool was_waiting = link_is_listed(&asker->link);
    if (was_waiting)
        link_remove(&asker->link);
    asker->has_left = true;
    return was_waiting;
}

struct sleeper {
    struct asker asker;
    sem_t answered;
};

static void wake_sleeper(struct asker *asker)
{
    sem_post(&container_of(asker, struct sleeper, asker)->answered);
}

bool shared_fetch_key(struct cache *cache, struct span key)
{
    if (!cache->outbox.is_open)
        return false;
    struct sleeper sleeper = {.asker.answer = wake_sleeper};
    sem_init(&sleeper.answered, 0, 0);
    cache_lock(cache);
    const bool is_asked = ask(cache, key, &sleeper.asker);
    cache_unlock(cache);
    while (is_asked && sem_wait(&sleeper.answered) < 0)
        continue;
    sem_destroy(&sleeper.answered);
    HOLD_CACHE(cache);
    return tree_walk(&cache->index, key);
}

static bool is_error(int result)
{
    return result < 0 && result != -ENOENT && result != -EHOSTDOWN && result != -EEXIST &&
           result != -ECANCELED;
}

static void fly(struct worker *worker, struct flight *flight)
{
    struct shared_tier *tier = worker->tier;
    struct cache *cache = tier->cache;
    struct errand errand = errand_for(tier, worker->client);
    errand.is_cancelled = &tier->ends_fetches;
    errand.is_awaited = !flight->is_pull;
    uint64_t errors = 0;
    int result = -ENOENT;
    cache_unlock(cache);
    for (size_t i = 0; i < BUCKETS && result < 0 && result != -EEXIST && !tier->ends_fetches; i++) {
        if (tier->buckets[i].url[0])
            errors += is_error(result = fetch_from(tier, &tier->buckets[i], &errand, flight));
    }
    cache_lock(cache);
    cache->counters.shared_errors += errors;
    cache->counters.shared_misses += result < 0 && result != -EEXIST;
    if (result < 0 && (result == -ENOENT ? errors == 0 : result == -EBADMSG || result == -ENOSPC))
        *miss_at(tier, flight->path) =
            (struct remembered_miss){flight->path, clock_steady() + MISS_LASTS};
    const struct name *name =
        result == 0 && flight->is_pull ? tree_walk(&cache->index, span_of(flight->key)) : NULL;
    if (name)
        name->node->is_pulled = true;
}

/* It stays listed until its askers are answered, which shared_end_fetches() waits for. */
static void land(struct shared_tier *tier, struct flight *flight)
{
    while (!list_is_empty(&flight->askers)) {
        struct asker *asker = container_of(list_take_first(&flight->askers), struct asker, link);
        cache_unlock(tier->cache);
        asker->answer(asker);
        cache_lock(tier->cache);
    }
    if (flight->is_pull) {
        totals_add(&tier->pull.flying, (struct ebbfs_totals){1, flight->size}, -1);
        tier->pull.left--;
    }
    link_remove(&flight->link);
    free(flight);
    pthread_cond_broadcast(&tier->progress);
}

bool fetch_next(struct worker *worker)
{
    struct shared_tier *tier = worker->tier;
    list_each (at, &tier->flights) {
        struct flight *flight = container_of(at, struct flight, link);
        if (flight->is_started)
            continue;
        flight->is_started = true;
        call_next_worker(tier);
        fly(worker, flight);
        land(tier, flight);
        return true;
    }
    return false;
}
