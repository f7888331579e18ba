/* Controls on the cache as a whole: settings, rules and sync. */
#include <errno.h>
#include <string.h>

#include "base/cleanup.h"
#include "engine/engine.h"
#include "engine/lifecycle.h"
#include "eviction/inheritance.h"
#include "index/expiry.h"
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

/* The kernel was told for how long it may trust what it knows of each node, and that is too long.
 */
static void expire_all_attributes(struct cache *cache)
{
    for (uint32_t slot = 0; slot < cache->index.pool.slots; slot++)
        notify_stale(cache, pool_at(&cache->index.pool, slot));
}

static bool can_expire(const struct node *node)
{
    return is_value(node) && node->linked && is_published(node);
}

static void follow_ttl(struct cache *cache, struct node *value, struct inherited_ttl old)
{
    const struct inherited_ttl ttl = inherited_ttl(&cache->eviction, value);
    const int64_t expires = time_after(value->written, ttl.duration);
    if (ttl.duration != old.duration &&
        (old.is_by_rule || (ttl.is_by_rule && expires < expiry_of(value))) &&
        expiry_set(&cache->index, value, expires) == 0)
        node_changed(&cache->index, value);
}

/* A ttl that comes from a rule follows the rules, counted from the value's publish. Nothing is
 * marked when such a ttl is given, so the old rules are asked before they go. Takes over `rules`.
 */
static int replace_rules(struct cache *cache, struct rules *rules)
{
    struct index *index = &cache->index;
    const uint32_t slots = cache->rules->has_ttl || rules->has_ttl ? index->pool.slots : 0;
    auto_free struct inherited_ttl *old = calloc(slots + 1, sizeof *old);
    if (!old) {
        rules_free(rules);
        return -ENOMEM;
    }
    for (uint32_t slot = 0; slot < slots; slot++) {
        if (can_expire(pool_at(&index->pool, slot)))
            old[slot] = inherited_ttl(&cache->eviction, pool_at(&index->pool, slot));
    }

    rules_free(cache->rules);
    cache->eviction.rules = cache->rules = rules;
    inherit_all(&cache->eviction);
    index->changes.settings = true;

    for (uint32_t slot = 0; slot < slots; slot++) {
        if (can_expire(pool_at(&index->pool, slot)))
            follow_ttl(cache, pool_at(&index->pool, slot), old[slot]);
    }
    expire_all_attributes(cache);
    return 0;
}

static bool changes_setting(const struct cache *cache, const struct setting_changes *changes,
                            enum ebbfs_setting setting)
{
    return changes->given[setting] && changes->values[setting] != cache->settings[setting];
}

static int apply_settings(struct cache *cache, const struct setting_changes *changes)
{
    HOLD_CACHE(cache);
    struct rules *rules = NULL;
    const struct span text = {buffer_text(&cache->rules->text), cache->rules->text.size};
    if (changes_setting(cache, changes, EBBFS_BUILTIN_RULES) &&
        (rules_new(text, changes->values[EBBFS_BUILTIN_RULES], &rules, NULL) < 0 ||
         replace_rules(cache, rules) < 0))
        return -ENOMEM;
    const bool changes_units = changes_setting(cache, changes, EBBFS_UNKNOWN_FOLDERS);
    const bool changes_grace = changes_setting(cache, changes, EBBFS_GRACE);
    const uint64_t old_age = cache->settings[EBBFS_AGE_LIMIT];
    if (changes->given[EBBFS_SHARED] && strcmp(changes->urls.text[0], cache->urls.text[0]) != 0)
        outbox_forget_tier(cache);
    setting_changes_apply(changes, cache->settings, &cache->urls);
    cache->index.changes.settings = true;
    tier_apply_limits(&cache->memory, cache->time.now);
    janitor_wake(cache);

    if (changes_units)
        inherit_all(&cache->eviction);
    if (changes_units || changes_grace || cache->settings[EBBFS_AGE_LIMIT] < old_age)
        expire_all_attributes(cache);
    return 0;
}

int engine_configure(struct cache *cache, const struct setting_changes *changes,
                     struct ebbfs_error *error)
{
    int result = check_sharing(changes, error);
    if (result < 0)
        return result;
    trim_ahead(cache, changes);
    result = apply_settings(cache, changes);
    shared_follow_settings(cache);
    if (result == 0)
        result = engine_commit(cache, false);
    struct ebbfs_totals removed;
    if (result == 0 &&
        (changes->given[EBBFS_FREE_SPACE_LIMIT] || changes->given[EBBFS_LEFTOVER_LIMIT]))
        result = engine_trim(cache, EBBFS_TRIM_LIMITS, 0, &removed);
    return result < 0 ? fail(error, result, "the settings are not yet saved: %s", strerror(-result))
                      : 0;
}

int engine_set_rules(struct cache *cache, struct span text, struct ebbfs_error *error)
{
    HOLD_CACHE(cache);
    struct rules *rules;
    int result = rules_new(text, cache->settings[EBBFS_BUILTIN_RULES], &rules, error);
    if (result < 0)
        return result;
    if (replace_rules(cache, rules) < 0)
        return fail(error, -ENOMEM, "out of memory");
    if ((result = commit_await(cache, COMMIT_PLAIN)) < 0)
        explain(error, "the rules are in effect, but not yet saved: %s", strerror(-result));
    return result;
}

struct setting_text engine_setting_text(struct cache *cache, enum ebbfs_setting setting)
{
    HOLD_CACHE(cache);
    return setting_text(setting, cache->settings, &cache->urls);
}

void engine_get_rules(struct cache *cache, struct buffer *text)
{
    HOLD_CACHE(cache);
    buffer_add(text, buffer_text(&cache->rules->text));
}

int engine_sync(struct cache *cache)
{
    const int settled = janitor_catch_up(cache);
    HOLD_CACHE(cache);
    const int committed = commit_await(cache, COMMIT_DURABLE | COMMIT_COMPACT);
    return committed < 0 ? committed : settled;
}
