/* Controls on the cache as a whole: settings and sync. */
#include "engine/engine.h"
#include "upkeep/janitor.h"
#include "upkeep/trim.h"

/* Once a limit is set it is enforced in one go, under the lock. Trimming to it first lets other
 * calls through meanwhile. */
static void trim_ahead(struct cache *cache, const struct setting_changes *changes)
{
    static const struct {
        enum ebbfs_setting limit;
        enum ebbfs_trim trim;
        enum ebbfs_cause cause;
    } limits[] = {
        {EBBFS_AGE_LIMIT, EBBFS_TRIM_AGE, EBBFS_CAUSE_AGE},
        {EBBFS_COUNT_LIMIT, EBBFS_TRIM_COUNT, EBBFS_CAUSE_COUNT},
        {EBBFS_COST_LIMIT, EBBFS_TRIM_COST, EBBFS_CAUSE_COST},
    };
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        const uint64_t amount = changes->values[limits[i].limit];
        struct ebbfs_totals removed = {0};
        struct trim_goal goal;
        if (changes->given[limits[i].limit] && amount != EBBFS_NONE &&
            trim_goal_for(cache, limits[i].trim, amount, &goal) == 0)
            trim_oldest(cache, goal, limits[i].cause, &removed);
    }
}

static void apply_settings(struct cache *cache, const struct setting_changes *changes)
{
    HOLD_CACHE(cache);
    struct index *index = &cache->index;
    const uint64_t old_age = cache->settings[EBBFS_AGE_LIMIT];
    setting_changes_apply(changes, cache->settings);
    index->changes.settings = true;
    tier_apply_limits(&cache->memory, cache->time.now);
    janitor_wake(cache);

    /* The kernel was told how long each value would live, and that no longer holds. */
    const bool lives_shorten = cache->settings[EBBFS_AGE_LIMIT] < old_age;
    for (uint32_t slot = 0; lives_shorten && slot < index->pool.slots; slot++)
        notify_stale(cache, pool_at(&index->pool, slot));
}

int engine_configure(struct cache *cache, const struct setting_changes *changes)
{
    trim_ahead(cache, changes);
    apply_settings(cache, changes);
    const int result = engine_commit(cache, false);
    struct ebbfs_totals removed;
    if (result < 0 || !changes->given[EBBFS_FREE_SPACE_LIMIT])
        return result;
    return engine_trim(cache, EBBFS_TRIM_LIMITS, 0, &removed);
}

int engine_sync(struct cache *cache)
{
    const int settled = janitor_catch_up(cache);
    HOLD_CACHE(cache);
    const int committed = commit_await(cache, COMMIT_DURABLE | COMMIT_COMPACT);
    return committed < 0 ? committed : settled;
}
