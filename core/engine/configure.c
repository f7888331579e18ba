/* Controls on the cache as a whole: settings, rules and sync. */
#include <errno.h>
#include <string.h>

#include "engine/engine.h"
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

static bool expires_by_rule(const struct cache *cache, const struct node *node, uint64_t *ttl)
{
    if (!is_value(node) || !node->linked || !is_published(node))
        return false;
    const struct inherited_ttl inherited = inherited_ttl(&cache->eviction, node);
    *ttl = inherited.duration;
    return inherited.is_by_rule;
}

/* A ttl that comes from a rule follows the rules, counted from the value's publish. Nothing is
 * marked when such a ttl is given, so the old rules are asked before they go. */
static void replace_rules(struct cache *cache, struct rules *rules)
{
    struct index *index = &cache->index;
    const bool any_ttl = cache->rules->has_ttl || rules->has_ttl;
    uint64_t ttl = EBBFS_NONE;
    for (uint32_t slot = 0; any_ttl && slot < index->pool.slots; slot++)
        pool_at(&index->pool, slot)->reached =
            expires_by_rule(cache, pool_at(&index->pool, slot), &ttl);

    rules_free(cache->rules);
    cache->eviction.rules = cache->rules = rules;
    inherit_all(&cache->eviction);
    index->changes.settings = true;

    for (uint32_t slot = 0; any_ttl && slot < index->pool.slots; slot++) {
        struct node *node = pool_at(&index->pool, slot);
        const bool did = node->reached;
        node->reached = false;
        if (!expires_by_rule(cache, node, &ttl) && !did)
            continue;
        const int64_t expires = time_after(node->written, ttl);
        if ((did || expires < expiry_of(node)) && expiry_set(index, node, expires) == 0)
            node_changed(index, node);
    }
    expire_all_attributes(cache);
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
        rules_new(text, changes->values[EBBFS_BUILTIN_RULES], &rules, NULL) < 0)
        return -ENOMEM;
    const bool changes_units = changes_setting(cache, changes, EBBFS_UNKNOWN_FOLDERS);
    const bool changes_grace = changes_setting(cache, changes, EBBFS_GRACE);
    const uint64_t old_age = cache->settings[EBBFS_AGE_LIMIT];
    setting_changes_apply(changes, cache->settings);
    cache->index.changes.settings = true;
    tier_apply_limits(&cache->memory, cache->time.now);
    janitor_wake(cache);

    if (rules)
        replace_rules(cache, rules);
    else if (changes_units)
        inherit_all(&cache->eviction);
    if (changes_units || changes_grace || cache->settings[EBBFS_AGE_LIMIT] < old_age)
        expire_all_attributes(cache);
    return 0;
}

int engine_configure(struct cache *cache, const struct setting_changes *changes)
{
    trim_ahead(cache, changes);
    int result = apply_settings(cache, changes);
    if (result == 0)
        result = engine_commit(cache, false);
    struct ebbfs_totals removed;
    if (result < 0 ||
        !(changes->given[EBBFS_FREE_SPACE_LIMIT] || changes->given[EBBFS_LEFTOVER_LIMIT]))
        return result;
    return engine_trim(cache, EBBFS_TRIM_LIMITS, 0, &removed);
}

int engine_set_rules(struct cache *cache, struct span text, struct ebbfs_error *error)
{
    HOLD_CACHE(cache);
    struct rules *rules;
    int result = rules_new(text, cache->settings[EBBFS_BUILTIN_RULES], &rules, error);
    if (result < 0)
        return result;
    replace_rules(cache, rules);
    if ((result = commit_await(cache, COMMIT_PLAIN)) < 0)
        explain(error, "the rules are in effect, but not yet saved: %s", strerror(-result));
    return result;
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
