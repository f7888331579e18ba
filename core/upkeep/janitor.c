#include "upkeep/janitor.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commit/committer.h"
#include "eviction/victims.h"
#include "memory/pressure.h"
#include "state/cache.h"
#include "upkeep/settle.h"
#include "upkeep/upkeep.h"

/* Bounds the recency that a crash forgets, and the files that recovery must read. */
#define SAVE_INTERVAL (30 * SECOND)

enum {
    SLOTS_PER_TURN = 256
};

struct janitor {
    struct thread thread;
    int timer_fd; /* unlike a time-out, it also counts the time spent suspended */
    bool stopping;
};

/* Visits every slot, in short turns. Returns false if it gave up because commits fail. */
static bool sweep_nodes(struct cache *cache, void (*visit)(struct index *, struct node *))
{
    for (uint32_t slot = 0; slot < cache->index.pool.slots; slot++) {
        visit(&cache->index, pool_at(&cache->index.pool, slot));
        if ((slot + 1) % SLOTS_PER_TURN != 0 && cache->commits.due != 0)
            continue;
        cache_yield(cache);
        if (commit_throttle(cache) < 0)
            return false;
    }
    return true;
}

static void save_use(struct index *index, struct node *node)
{
    if (node->use_unsaved && node->linked)
        node_changed(index, node);
}

/* A read never writes, so uses gather on the nodes. Slots are roughly in order of row, which lets
 * each page of the manifest be rewritten once, however scattered the reads were. */
void janitor_save_uses(struct cache *cache)
{
    HOLD_CACHE(cache);
    if (!cache->eviction.order.uses_unsaved)
        return;
    cache->eviction.order.uses_unsaved = false;
    if (!sweep_nodes(cache, save_use))
        cache->eviction.order.uses_unsaved = true;
}

/* The kernel may take its time to forget a deleted node, and at an unmount it never does. */
static void retire_if_deleted(struct index *index, struct node *node)
{
    if (node->id != 0 && !node->linked && !is_open(node))
        node_retire(index, node);
}

int janitor_catch_up(struct cache *cache)
{
    cache_lock(cache);
    const bool swept = sweep_nodes(cache, retire_if_deleted);
    cache_unlock(cache);
    janitor_save_uses(cache);
    settle_files(cache);
    const int result = settle_take_loss(cache);
    return result == 0 && !swept ? -EIO : result;
}

enum {
    WAKE,
    ALARM,
    PRESSURE
};

struct rounds {
    int64_t last_trim;
    int64_t last_save;
    struct pollfd waits[PRESSURE + PRESSURE_SOURCES];
};

/* Taking the lock is what drops expired values. Returns how long to sleep, or -1 to stop. */
static int64_t plan_sleep(struct cache *cache, const struct rounds *rounds)
{
    HOLD_CACHE(cache);
    if (cache->janitor->stopping)
        return -1;
    const int64_t deadline = cache->alarm.deadline = next_deadline(&cache->eviction);
    const int64_t next_round =
        min_i64(time_after(rounds->last_trim, cache->settings[EBBFS_TRIM_INTERVAL]),
                rounds->last_save + SAVE_INTERVAL);
    return max_i64(min_i64(next_round - clock_steady(), deadline - cache->time.now), MILLISECOND);
}

static void do_due_work(struct cache *cache, struct rounds *rounds, bool signalled)
{
    struct ebbfs_totals removed;
    const int64_t now = clock_steady();
    const bool trim_due =
        time_after(rounds->last_trim, engine_setting(cache, EBBFS_TRIM_INTERVAL)) <= now;
    if ((signalled || trim_due) && pressure_is_reported(rounds->waits + PRESSURE) &&
        engine_setting(cache, EBBFS_MEMORY_PRESSURE))
        engine_relieve_memory(cache);
    if (trim_due) {
        rounds->last_trim = now;
        /* A deleted manifest keeps its space until a commit notices, and lets go of it. */
        if (store_is_deleted(&cache->store))
            (void)engine_commit(cache, false);
        engine_trim(cache, EBBFS_TRIM_LIMITS, 0, &removed);
    }
    if (rounds->last_save + SAVE_INTERVAL <= now) {
        rounds->last_save = now;
        janitor_save_uses(cache);
        settle_files(cache);
        store_restore_reserve(&cache->store);
    }
}

static void *run_janitor(void *argument)
{
    struct cache *cache = argument;
    const struct janitor *janitor = cache->janitor;
    struct rounds rounds = {.last_trim = clock_steady(),
                            .last_save = clock_steady(),
                            .waits = {[WAKE] = {.fd = cache->alarm.wake_fd, .events = POLLIN},
                                      [ALARM] = {.fd = janitor->timer_fd, .events = POLLIN}}};
    pressure_open(rounds.waits + PRESSURE);
    for (int64_t sleep; (sleep = plan_sleep(cache, &rounds)) >= 0;) {
        const struct itimerspec alarm = {.it_value = time_to_timespec(sleep)};
        timerfd_settime(janitor->timer_fd, 0, &alarm, NULL);
        const int ready = poll(rounds.waits, COUNT_OF(rounds.waits), -1);
        eventfd_t wakes;
        const int own =
            (eventfd_read(cache->alarm.wake_fd, &wakes) == 0) + !!rounds.waits[ALARM].revents;
        do_due_work(cache, &rounds, ready > own);
    }
    pressure_close(rounds.waits + PRESSURE);
    return NULL;
}

int janitor_start(struct cache *cache)
{
    HOLD_CACHE(cache);
    struct janitor *janitor = cache->janitor = calloc(1, sizeof *janitor);
    if (!janitor)
        return -ENOMEM;
    if ((janitor->timer_fd = timerfd_create(CLOCK_BOOTTIME, TFD_CLOEXEC)) < 0 ||
        (cache->alarm.wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) < 0)
        return last_error();
    return thread_start(&janitor->thread, "ebbfs-janitor", run_janitor, cache);
}

void janitor_stop(struct cache *cache)
{
    if (!cache->janitor)
        return;
    cache_lock(cache);
    cache->janitor->stopping = true;
    janitor_wake(cache);
    cache_unlock(cache);
    thread_join(&cache->janitor->thread);
    cleanup_descriptor(&cache->janitor->timer_fd);
    free(take(cache->janitor));
}
