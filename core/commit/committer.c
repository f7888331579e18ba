#include "commit/committer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/cleanup.h"
#include "commit/full_disk.h"
#include "commit/renewal.h"

#define RETRY_DELAY (250 * MILLISECOND)

struct committer {
    struct thread thread;
    struct batch batch;
    bool stopping;
    bool lacks_store; /* it was deleted, and is not yet whole again */
};

/* No commit can succeed on a corrupt manifest, so the cache starts again, empty. A caller who asked
 * for stable storage gets an error, because its values are gone. */
static int start_over(struct cache *cache, uint32_t extras)
{
    log_message(&cache->log, EBBFS_LOG_WARNING,
                "the manifest in %s is damaged; setting it aside and starting empty",
                cache->store.path);
    engine_clear_at_once(cache);
    int result = manifest_set_aside(cache->manifest);
    if (result == 0)
        result = batch_commit(cache, &cache->committer->batch);
    return result == 0 && (extras & COMMIT_DURABLE) ? -EIO : result;
}

static int commit_changes(struct cache *cache)
{
    const int result = batch_commit(cache, &cache->committer->batch);
    return result == -ENOSPC ? commit_on_full_disk(cache, &cache->committer->batch) : result;
}

/* Values that are gone must not pass for saved. So this commit fails if it should have saved some
 * of them, or is a sync. Otherwise the next sync does. */
static int report_loss(struct cache *cache, enum loss loss, uint32_t extras)
{
    HOLD_CACHE(cache);
    if (loss == LOST_NOTHING)
        return 0;
    if (!(extras & COMMIT_DURABLE))
        cache->unreported_loss = -EIO;
    return loss == LOST_UNCOMMITTED || (extras & COMMIT_DURABLE) ? -EIO : 0;
}

static int commit_to_new_store(struct cache *cache, uint32_t extras)
{
    struct committer *committer = cache->committer;
    if (!committer->lacks_store)
        log_message(&cache->log, EBBFS_LOG_WARNING, "the store %s was deleted; starting afresh",
                    cache->store.path);
    enum loss loss = LOST_NOTHING;
    int result = renew_store(cache, &loss);
    committer->lacks_store = result < 0;
    if (result == 0)
        result = commit_changes(cache);
    const int reported = report_loss(cache, loss, extras);
    return result < 0 ? result : reported;
}

static int run_extras(struct cache *cache, uint32_t extras)
{
    int result = extras & COMMIT_DURABLE ? manifest_sync(cache->manifest) : 0;
    if (result == 0 && (extras & (COMMIT_SHRINK | COMMIT_COMPACT)))
        result = give_space_back(cache, extras & COMMIT_COMPACT);
    return result;
}

static void record_outcome(struct cache *cache, int result)
{
    struct commit_queue *queue = &cache->commits;
    if (result < 0 && result != queue->error) {
        log_message(&cache->log, EBBFS_LOG_ERROR, "cannot commit to the store %s: %s; will retry",
                    cache->store.path, strerror(-result));
    } else if (result == 0 && queue->error < 0) {
        log_message(&cache->log, EBBFS_LOG_INFO, "commits succeed again");
    }
    queue->error = result;
    if (result < 0) {
        cache->counters.failed_commits++;
        queue->due = clock_steady() + RETRY_DELAY;
    }
    list_each_safe (at, &queue->waiters) {
        struct commit_waiter *waiter = container_of(at, struct commit_waiter, link);
        if (waiter->taken) {
            link_remove(at);
            waiter->result = result;
            waiter->done = true;
        }
    }
    pthread_cond_broadcast(&queue->progress);
}

static void run_round(struct cache *cache)
{
    struct commit_queue *queue = &cache->commits;
    uint32_t extras = 0;
    list_each (at, &queue->waiters) {
        struct commit_waiter *waiter = container_of(at, struct commit_waiter, link);
        waiter->taken = true;
        extras |= waiter->extras;
    }
    const bool has_work = index_has_changes(&cache->index) || queue->error < 0;
    if (!has_work)
        queue->due = NEVER;
    cache_unlock(cache);

    int result = 0;
    if (cache->committer->lacks_store || store_is_deleted(&cache->store))
        result = commit_to_new_store(cache, extras);
    else if (has_work)
        result = commit_changes(cache);
    if (result == 0)
        result = run_extras(cache, extras);
    if (result == -EBADMSG)
        result = start_over(cache, extras);

    cache_lock(cache);
    record_outcome(cache, result);
    cache_unlock(cache);
    /* Tidying comes after the waiters are released, so that it delays none of them. Its error is
     * ignored, because the next commit would meet the same one. */
    const bool untidy = result == 0 && manifest_tidy(cache->manifest) > 0;
    cache_lock(cache);
    if (untidy)
        queue->due = min_i64(queue->due, clock_steady());
}

static void *run_committer(void *argument)
{
    struct cache *cache = argument;
    struct commit_queue *queue = &cache->commits;
    HOLD_CACHE(cache);
    while (!cache->committer->stopping) {
        if (!list_is_empty(&queue->waiters) || queue->due <= clock_steady())
            run_round(cache);
        else
            cache_wait(cache, &queue->wake, &queue->due);
    }
    return NULL;
}

int committer_start(struct cache *cache, struct batch *batch)
{
    /* A commit needs room for its values twice, in the log and in the database. So on a small disk,
     * batches are kept small too. */
    struct disk disk;
    if (store_disk(&cache->store, &disk) == 0 && disk.size > 0)
        cache->commits.byte_budget = min_u64(cache->commits.byte_budget, disk.size / 32);
    if (!(cache->committer = calloc(1, sizeof *cache->committer)))
        return -ENOMEM;
    cache->committer->batch = *batch;
    *batch = (struct batch){0};
    return thread_start(&cache->committer->thread, "ebbfs-commit", run_committer, cache);
}

void committer_stop(struct cache *cache)
{
    if (!cache->committer)
        return;
    if (cache->committer->thread.running) {
        HOLD_CACHE(cache);
        cache->committer->stopping = true;
        pthread_cond_signal(&cache->commits.wake);
    }
    thread_join(&cache->committer->thread);
    batch_free(&cache->committer->batch);
    free(take(cache->committer));
}

int engine_commit(struct cache *cache, bool durable)
{
    HOLD_CACHE(cache);
    return commit_await(cache, durable ? COMMIT_DURABLE : COMMIT_PLAIN);
}
