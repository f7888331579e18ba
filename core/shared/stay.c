/* A caller's own thread at work on the tier. The tier is not freed until its stay ends. */
#include <errno.h>

#include "shared/tier.h"

int stay_begin(struct cache *cache, struct stay *stay, struct ebbfs_error *error)
{
    HOLD_CACHE(cache);
    *stay = (struct stay){0};
    if (!cache->shared || cache->shared->is_stopping)
        return fail(error, -ENOTCONN,
                    "this cache has no shared tier; give it the setting shared=URL");
    struct http_client *client = http_client_new();
    if (!client)
        return fail(error, -ENOMEM, "out of memory");
    *stay = (struct stay){cache->shared, errand_for(cache->shared, client)};
    stay->tier->visitors++;
    return 0;
}

void stay_end(struct stay *stay)
{
    if (!stay->tier)
        return;
    http_client_free(stay->errand.client);
    struct cache *cache = stay->tier->cache;
    HOLD_CACHE(cache);
    stay->tier->visitors--;
    pthread_cond_broadcast(&stay->tier->progress);
    pthread_cond_signal(&cache->outbox.wake); /* a server may have come, or gone */
}

int shared_probe(struct cache *cache, struct ebbfs_error *error)
{
    auto_stay struct stay stay;
    int result = stay_begin(cache, &stay, error);
    stay.errand.is_awaited = true;
    for (size_t i = BUCKETS; stay.tier && i-- > 0;) {
        struct bucket *bucket = &stay.tier->buckets[i];
        const int probed = bucket->url[0] ? bucket_probe(bucket, &stay.errand) : 0;
        if (probed < 0 && i == 0)
            result = fail(error, probed, "%s", stay.errand.error.message);
    }
    return result;
}
