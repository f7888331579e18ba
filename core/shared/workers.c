/* The shared tier's threads. They start as they are needed, and each keeps its own connections
 * open. */
#include "base/cleanup.h"
#include "shared/tier.h"

struct errand errand_for(struct shared_tier *tier, struct http_client *client)
{
    struct cache *cache = tier->cache;
    return (struct errand){.client = client,
                           .is_cancelled = &tier->is_stopping,
                           .timeout = (int64_t)cache->settings[EBBFS_SHARED_TIMEOUT],
                           .sent = &cache->counters.bytes_uploaded,
                           .received = &cache->counters.bytes_downloaded};
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    struct shared_tier *tier = worker->tier;
    struct cache *cache = tier->cache;
    HOLD_CACHE(cache);
    while (!tier->is_stopping) {
        int64_t wake = NEVER;
        tier->idle--;
        const bool has_worked = tier->do_next_job(worker, &wake);
        tier->idle++;
        if (!has_worked)
            cache_wait(cache, &cache->outbox.wake, &wake);
    }
    return NULL;
}

/* Without another thread, the job waits for one of those that there are. */
void call_next_worker(struct shared_tier *tier)
{
    if (tier->idle > 0 || tier->started == WORKER_LIMIT || tier->is_stopping) {
        pthread_cond_signal(&tier->cache->outbox.wake);
        return;
    }
    struct worker *worker = &tier->workers[tier->started];
    *worker = (struct worker){.tier = tier, .client = http_client_new()};
    if (!worker->client || thread_start(&worker->thread, "ebbfs-shared", work, worker) < 0) {
        http_client_free(take(worker->client));
        return;
    }
    tier->started++;
    tier->idle++;
}

void join_workers(struct shared_tier *tier)
{
    for (uint32_t i = 0; i < tier->started; i++) {
        thread_join(&tier->workers[i].thread);
        http_client_free(tier->workers[i].client);
    }
}
