#include "cache/commit.h"

#include <errno.h>
#include <string.h>

#include "base/clock.h"
#include "cache/cache.h"
#include "cache/space.h"

/* A commit starts at half of any of these, and writers wait at the whole. */
enum {
    CHANGE_BUDGET = 8192
};
#define BYTE_BUDGET (4 * MIB)
#define DOOMED_BUDGET (16 * MIB)

#define RETRY_DELAY (250 * MILLISECOND)

struct waiter {
    struct link link;
    uint32_t extras;
    bool taken; /* the present round serves it */
    bool done;
    int result;
};

static bool backlog_reaches(const struct cache *cache, uint64_t divisor)
{
    const struct changes *changes = &cache->index.changes;
    return changes->count * divisor >= CHANGE_BUDGET ||
           changes->bytes * divisor >= cache->committer.byte_budget ||
           changes->doomed_bytes * divisor >= DOOMED_BUDGET;
}

void commit_schedule(struct cache *cache)
{
    struct committer *committer = &cache->committer;
    if (committer->due == 0 || !index_has_changes(&cache->index))
        return;
    if (backlog_reaches(cache, 2) && committer->error == 0) {
        committer->due = 0;
    } else if (committer->due == NEVER) {
        /* The other half of the interval is for the commit itself. */
        committer->due = time_after(clock_steady(), cache->settings[EBBFS_COMMIT_INTERVAL] / 2);
    } else {
        return;
    }
    pthread_cond_signal(&committer->wake);
}

int commit_await(struct cache *cache, uint32_t extras)
{
    struct committer *committer = &cache->committer;
    struct waiter waiter = {.extras = extras};
    list_append(&committer->waiters, &waiter.link);
    pthread_cond_signal(&committer->wake);
    while (!waiter.done)
        cache_wait(cache, &committer->progress, NULL);
    return waiter.result;
}

int commit_throttle(struct cache *cache)
{
    struct committer *committer = &cache->committer;
    for (;;) {
        const bool full = backlog_reaches(cache, 1);
        if (committer->error == -ENOSPC || (committer->error < 0 && full))
            return commit_await(cache, COMMIT_PLAIN);
        if (!full && !committer->short_of_space)
            return 0;
        cache_wait(cache, &committer->progress, NULL);
    }
}

void commit_make_way(struct cache *cache)
{
    cache->committer.due = NEVER;
    pthread_cond_broadcast(&cache->committer.progress);
}

/* No commit can succeed on a corrupt manifest, and the inline values are in it. Whoever asked for
 * stable storage must hear that they are gone. */
static int start_over(struct cache *cache, uint32_t extras)
{
    log_message(&cache->log, EBBFS_LOG_WARNING,
                "the manifest in %s is damaged; setting it aside and starting empty",
                cache->store.path);
    engine_clear_at_once(cache);
    int result = manifest_set_aside(cache->manifest);
    if (result == 0)
        result = batch_commit(cache, &cache->committer.batch);
    return result == 0 && (extras & COMMIT_DURABLE) ? -EIO : result;
}

static int commit_changes(struct cache *cache)
{
    const int result = batch_commit(cache, &cache->committer.batch);
    return result == -ENOSPC ? space_commit_on_full_disk(cache, &cache->committer.batch) : result;
}

static int run_extras(struct cache *cache, uint32_t extras)
{
    int result = extras & COMMIT_DURABLE ? manifest_sync(cache->manifest) : 0;
    if (result == 0 && (extras & (COMMIT_SHRINK | COMMIT_COMPACT)))
        result = space_give_back(cache, extras & COMMIT_COMPACT);
    return result;
}

static void record_outcome(struct cache *cache, int result)
{
    struct committer *committer = &cache->committer;
    if (result < 0 && result != committer->error) {
        log_message(&cache->log, EBBFS_LOG_ERROR, "cannot commit to the store %s: %s; will retry",
                    cache->store.path, strerror(-result));
    } else if (result == 0 && committer->error < 0) {
        log_message(&cache->log, EBBFS_LOG_INFO, "commits succeed again");
    }
    committer->error = result;
    if (result < 0) {
        cache->counters.failed_commits++;
        committer->due = clock_steady() + RETRY_DELAY;
    }
    list_each_safe (at, &committer->waiters) {
        struct waiter *waiter = container_of(at, struct waiter, link);
        if (waiter->taken) {
            link_remove(at);
            waiter->result = result;
            waiter->done = true;
        }
    }
    pthread_cond_broadcast(&committer->progress);
}

static void run_round(struct cache *cache)
{
    struct committer *committer = &cache->committer;
    uint32_t extras = 0;
    list_each (at, &committer->waiters) {
        struct waiter *waiter = container_of(at, struct waiter, link);
        waiter->taken = true;
        extras |= waiter->extras;
    }
    const bool has_work = index_has_changes(&cache->index) || committer->error < 0;
    if (!has_work)
        committer->due = NEVER;
    cache_unlock(cache);

    int result = has_work ? commit_changes(cache) : 0;
    if (result == 0)
        result = run_extras(cache, extras);
    if (result == -EBADMSG)
        result = start_over(cache, extras);

    cache_lock(cache);
    record_outcome(cache, result);
    cache_unlock(cache);
    /* Nobody waits for this, and if it fails, so will the next commit. */
    const bool untidy = result == 0 && manifest_tidy(cache->manifest) > 0;
    cache_lock(cache);
    if (untidy)
        committer->due = min_i64(committer->due, clock_steady());
}

static void *run_committer(void *argument)
{
    struct cache *cache = argument;
    struct committer *committer = &cache->committer;
    HOLD_CACHE(cache);
    while (!committer->stopping) {
        if (!list_is_empty(&committer->waiters) || committer->due <= clock_steady())
            run_round(cache);
        else
            cache_wait(cache, &committer->wake, &committer->due);
    }
    return NULL;
}

void committer_init(struct committer *committer)
{
    *committer = (struct committer){.due = NEVER, .byte_budget = BYTE_BUDGET};
    condition_init(&committer->wake);
    condition_init(&committer->progress);
    list_init(&committer->waiters);
}

int committer_start(struct cache *cache)
{
    /* A commit needs room for its values twice, in the log and in the database. */
    struct disk disk;
    if (store_disk(&cache->store, &disk) == 0 && disk.size > 0)
        cache->committer.byte_budget = min_u64(BYTE_BUDGET, disk.size / 32);
    return thread_start(&cache->committer.thread, "ebbfs-commit", run_committer, cache);
}

void committer_stop(struct cache *cache)
{
    cache_lock(cache);
    cache->committer.stopping = true;
    pthread_cond_signal(&cache->committer.wake);
    cache_unlock(cache);
    thread_join(&cache->committer.thread);
}

void committer_destroy(struct committer *committer)
{
    batch_free(&committer->batch);
    pthread_cond_destroy(&committer->progress);
    pthread_cond_destroy(&committer->wake);
}

int engine_commit(struct cache *cache, bool durable)
{
    HOLD_CACHE(cache);
    return commit_await(cache, durable ? COMMIT_DURABLE : COMMIT_PLAIN);
}
