#include "state/signals.h"

#include <sys/eventfd.h>

#include "state/cache.h"

/* A commit starts at half of any of these, and writers wait at the whole. */
enum {
    CHANGE_BUDGET = 8192
};
#define BYTE_BUDGET (4 * MIB)
#define DOOMED_BUDGET (16 * MIB)

void commit_queue_init(struct commit_queue *queue)
{
    *queue = (struct commit_queue){.due = NEVER, .byte_budget = BYTE_BUDGET};
    condition_init(&queue->wake);
    condition_init(&queue->progress);
    list_init(&queue->waiters);
}

void commit_queue_destroy(struct commit_queue *queue)
{
    pthread_cond_destroy(&queue->progress);
    pthread_cond_destroy(&queue->wake);
}

bool backlog_reaches(const struct cache *cache, uint64_t divisor)
{
    const struct changes *changes = &cache->index.changes;
    return changes->count * divisor >= CHANGE_BUDGET ||
           changes->bytes * divisor >= cache->commits.byte_budget ||
           changes->doomed_bytes * divisor >= DOOMED_BUDGET;
}

void commit_schedule(struct cache *cache)
{
    struct commit_queue *queue = &cache->commits;
    if (queue->due == 0 || !index_has_changes(&cache->index))
        return;
    if (backlog_reaches(cache, 2) && queue->error == 0) {
        queue->due = 0;
    } else if (queue->due == NEVER) {
        /* The other half of the interval is for the commit itself. */
        queue->due = time_after(clock_steady(), cache->settings[EBBFS_COMMIT_INTERVAL] / 2);
    } else {
        return;
    }
    pthread_cond_signal(&queue->wake);
}

void commit_make_way(struct cache *cache)
{
    cache->commits.due = NEVER;
    pthread_cond_broadcast(&cache->commits.progress);
}

void janitor_wake(const struct cache *cache)
{
    if (cache->alarm.wake_fd >= 0)
        eventfd_write(cache->alarm.wake_fd, 1);
}
