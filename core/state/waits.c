/* Waiting for the committer. */
#include <errno.h>

#include "state/cache.h"

int commit_await(struct cache *cache, uint32_t extras)
{
    struct commit_queue *queue = &cache->commits;
    struct commit_waiter waiter = {.extras = extras};
    list_append(&queue->waiters, &waiter.link);
    pthread_cond_signal(&queue->wake);
    while (!waiter.done)
        cache_wait(cache, &queue->progress, NULL);
    return waiter.result;
}

int commit_throttle(struct cache *cache)
{
    struct commit_queue *queue = &cache->commits;
    for (;;) {
        const bool full = backlog_reaches(cache, 1);
        if (queue->error == -ENOSPC || (queue->error < 0 && full))
            return commit_await(cache, COMMIT_PLAIN);
        if (!full && !queue->short_of_space)
            return 0;
        cache_wait(cache, &queue->progress, NULL);
    }
}

void end_turn(struct cache *cache)
{
    cache_yield(cache);
    /* A failing disk must not stop a removal: it may be the cure. */
    (void)commit_throttle(cache);
}
