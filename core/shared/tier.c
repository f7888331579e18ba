/* The shared tier's life, and the order in which its jobs are done. */
#include "shared/tier.h"

#include <errno.h>
#include <stdlib.h>

#include "base/cleanup.h"

/* Programs never wait for a server that is down. This finds out when it is back. */
static bool probe_next(struct worker *worker, int64_t *wake)
{
    struct shared_tier *tier = worker->tier;
    for (size_t i = 0; i < BUCKETS; i++) {
        const int64_t time = bucket_probe_time(&tier->buckets[i], true);
        *wake = min_i64(*wake, time);
        if (time > clock_steady())
            continue;
        struct errand errand = errand_for(tier, worker->client);
        errand.is_awaited = true;
        call_next_worker(tier);
        cache_unlock(tier->cache);
        (void)bucket_probe(&tier->buckets[i], &errand);
        cache_lock(tier->cache);
        return true;
    }
    return false;
}

static bool do_next_job(struct worker *worker, int64_t *wake)
{
    pull_more(worker->tier);
    return fetch_next(worker) || probe_next(worker, wake) || upload_next(worker, wake);
}

int shared_check_support(struct ebbfs_error *error)
{
    const int result = http_load(error);
    return result < 0 ? result : compression_load(error);
}

bool shared_has_fetches(const struct cache *cache)
{
    return cache->shared && !list_is_empty(&cache->shared->flights);
}

void shared_end_fetches(struct cache *cache)
{
    HOLD_MUTEX(&cache->sharing_setup);
    HOLD_CACHE(cache);
    if (cache->shared)
        cache->shared->ends_fetches = true;
    while (shared_has_fetches(cache))
        cache_wait(cache, &cache->shared->progress, NULL);
}

static void free_tier(struct shared_tier *tier)
{
    join_workers(tier);
    for (size_t i = 0; i < BUCKETS; i++)
        bucket_destroy(&tier->buckets[i]);
    buffer_free(&tier->pull.record);
    pthread_cond_destroy(&tier->progress);
    free(tier);
}

/* Needs `sharing_setup`. */
static void stop(struct cache *cache)
{
    struct shared_tier *tier = cache->shared;
    if (!tier)
        return;
    cache_lock(cache);
    tier->ends_fetches = true;
    while (shared_has_fetches(cache))
        cache_wait(cache, &tier->progress, NULL);
    tier->is_stopping = true;
    pthread_cond_broadcast(&cache->outbox.wake);
    pthread_cond_broadcast(&tier->progress);
    while (tier->visitors > 0)
        cache_wait(cache, &tier->progress, NULL);
    cache->shared = NULL;
    cache_unlock(cache);
    free_tier(tier);
}

void shared_stop(struct cache *cache)
{
    HOLD_MUTEX(&cache->sharing_setup);
    stop(cache);
}

static int start(struct cache *cache, const struct urls *urls, struct ebbfs_error *error)
{
    const int result = shared_check_support(error);
    struct shared_tier *tier = result == 0 ? calloc(1, sizeof *tier) : NULL;
    if (!tier)
        return result < 0 ? result : fail(error, -ENOMEM, "out of memory");
    tier->cache = cache;
    tier->do_next_job = do_next_job;
    for (size_t i = 0; i < BUCKETS; i++)
        bucket_init(&tier->buckets[i], urls->text[i], &cache->log);
    condition_init(&tier->progress);
    list_init(&tier->flights);
    cache_lock(cache);
    call_next_worker(tier);
    const bool has_worker = tier->started > 0;
    cache->shared = has_worker ? tier : NULL;
    cache_unlock(cache);
    if (has_worker)
        return 0;
    free_tier(tier);
    return fail(error, -EAGAIN, "cannot start a thread");
}

static bool serves(const struct shared_tier *tier, const struct urls *urls)
{
    return tier && strcmp(tier->buckets[0].url, urls->text[0]) == 0 &&
           strcmp(tier->buckets[1].url, urls->text[1]) == 0;
}

void shared_follow_settings(struct cache *cache)
{
    HOLD_MUTEX(&cache->sharing_setup);
    cache_lock(cache);
    const struct urls urls = cache->urls;
    const bool is_wanted = urls.text[0][0] || urls.text[1][0];
    cache->outbox.is_open = is_wanted;
    pthread_cond_signal(&cache->outbox.wake);
    cache_unlock(cache);
    if (serves(cache->shared, &urls))
        return;
    stop(cache);
    struct ebbfs_error error;
    if (is_wanted && start(cache, &urls, &error) < 0)
        log_message(&cache->log, EBBFS_LOG_WARNING, "the shared tier is off: %s", error.message);
}

void shared_describe_problem(struct cache *cache, struct ebbfs_error *problem)
{
    HOLD_CACHE(cache);
    problem->message[0] = '\0';
    for (size_t i = BUCKETS; cache->shared && i-- > 0;)
        bucket_describe_problem(&cache->shared->buckets[i], problem);
}
