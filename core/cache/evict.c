#include "cache/evict.h"

#include <errno.h>
#include <inttypes.h>

#include "cache/body.h"
#include "cache/names.h"
#include "index/expiry.h"
#include "index/order.h"
#include "index/resident.h"
#include "index/scope.h"
#include "index/tree.h"

/* The kernel still has the lost name, which would open this node. A new handle makes it look each
 * of the node's names up again. */
static void renew_handle(struct node *value)
{
    value->generation++;
    value->holds = 0;
    value->paged = false;
}

/* Returns whether a value went with the name. */
static bool remove_leaf(struct cache *cache, struct name *name)
{
    struct node *node = name->node;
    notify_stale(cache, node);
    notify_stale(cache, name->parent);
    notify_name_gone(cache, name, is_open(node));
    remove_name(cache, name);
    if (node->names) {
        if (is_value(node) && !is_open(node))
            renew_handle(node);
        return false;
    }
    const bool was_value = is_value(node) && node->published;
    node_retire(&cache->index, node);
    return was_value;
}

uint64_t remove_subtree(struct cache *cache, struct name *top)
{
    uint64_t values = 0;
    struct name *name = top;
    for (;;) {
        struct name *leaf = tree_first_leaf(name->node);
        if (!leaf && name == top)
            return values + remove_leaf(cache, top);
        leaf = leaf ? leaf : name;
        name = leaf->parent->names;
        values += remove_leaf(cache, leaf);
    }
}

/* The mark lets a package that lost a file while it was unpacked be told from a whole one. */
static uint64_t drop_name(struct cache *cache, struct name *name)
{
    name->parent->incomplete = true;
    return remove_subtree(cache, name);
}

static uint64_t drop(struct cache *cache, struct node *node)
{
    uint64_t values = 0;
    /* The last name may free the node, but a free slot is still there to read, and has no names. */
    while (node->names) {
        struct node *unit = unit_around(node->names);
        values += drop_name(cache, unit ? unit->names : node->names);
    }
    scope_settle(&cache->index);
    return values;
}

void evict(struct cache *cache, struct node *node, enum ebbfs_cause cause)
{
    cache->counters.evictions[cause] += drop(cache, node);
}

void discard(struct cache *cache, struct node *value)
{
    /* A provisional value was never part of anything, so nothing is incomplete without it. And
     * whoever may write one file must not be able to bring down a pinned unit by failing to. */
    const bool goes_alone = value->body->provisional || (value->body->spoiled && value->kept);
    while (goes_alone && value->names)
        remove_subtree(cache, value->names);
    drop(cache, value);
}

void evict_damaged(struct cache *cache, struct node *value, const char *reason)
{
    if (is_value(value) && value->body)
        value->body->lost = true;
    if (!value->names) {
        node_retire(&cache->index, value);
        return;
    }
    log_message(&cache->log, EBBFS_LOG_WARNING, "'%s' is lost: %s", show_key(value).text, reason);
    evict(cache, value, EBBFS_CAUSE_DAMAGE);
}

bool may_evict_value(const struct node *value)
{
    if (value->kept || is_open(value))
        return false;
    names_each (name, value) {
        if (unit_around(name) && !order_is_evictable(unit_around(name)))
            return false;
    }
    return true;
}

/* A ttl is a promise of freshness, so it takes even a pinned or open value; readers keep their
 * descriptors. Only a writer holds it off, as its writes would otherwise vanish. */
void evict_expired(struct cache *cache)
{
    struct index *index = &cache->index;
    for (struct node *value; (value = expiry_first(index)) && expiry_of(value) <= cache->now;) {
        expiry_cancel(index, value);
        if (value->body && (value->body->writers > 0 || value->body->dirty)) {
            value->body->overdue = true;
            node_withdraw(index, value);
        } else {
            evict(cache, value, EBBFS_CAUSE_TTL);
        }
    }
    const uint64_t age = cache->settings[EBBFS_AGE_LIMIT];
    if (age != EBBFS_NONE) {
        for (struct node *node; (node = order_victim(index, cache->now - (int64_t)age));)
            evict(cache, node, EBBFS_CAUSE_AGE);
    }
    if (cache->settings[EBBFS_MEMORY_AGE_LIMIT] != EBBFS_NONE)
        resident_trim(index, memory_limits(cache), cache->now);
}

void evict_to_limits(struct cache *cache)
{
    struct index *index = &cache->index;
    scope_settle(index);
    for (;;) {
        const bool too_many = index->totals.count > cache->settings[EBBFS_COUNT_LIMIT];
        const bool too_much = index->totals.cost > cache->settings[EBBFS_COST_LIMIT];
        struct node *victim = too_many || too_much ? order_victim(index, NEVER) : NULL;
        if (!victim)
            return;
        evict(cache, victim, too_many ? EBBFS_CAUSE_COUNT : EBBFS_CAUSE_COST);
    }
}

bool evict_bytes(struct cache *cache, uint64_t bytes, enum ebbfs_cause cause)
{
    const uint64_t target = excess(disk_footprint(cache->index.totals), bytes);
    bool any = false;
    for (struct node *victim; (!any || disk_footprint(cache->index.totals) > target) &&
                              (victim = order_victim(&cache->index, NEVER));
         any = true)
        evict(cache, victim, cause);
    return any;
}

/* For a resource that only some values take. Evicts the oldest of those until `wanted` of it is
 * free, and returns whether there were any. */
static bool evict_holders(struct cache *cache, uint64_t (*amount)(const struct node *value),
                          uint64_t wanted, enum ebbfs_cause cause)
{
    auto_buffer struct buffer victims = {0};
    list_each (at, &cache->index.order) {
        const struct node *node = order_node(at);
        if (wanted == 0)
            break;
        if (!is_value(node) || amount(node) == 0 || !may_evict_value(node))
            continue;
        buffer_append(&victims, &(handle_t){handle_of(node)}, sizeof(handle_t));
        wanted = excess(wanted, amount(node));
    }
    const size_t count = buffer_count(&victims, handle_t);
    for (size_t i = 0; i < count; i++) {
        struct node *victim = cache_node(cache, buffer_items(&victims, handle_t)[i]);
        if (victim) /* it may have gone with a unit */
            evict(cache, victim, cause);
    }
    return count > 0;
}

static uint64_t files_taken(const struct node *value)
{
    return file_of(value) != NULL;
}

bool evict_files(struct cache *cache, uint64_t count)
{
    return evict_holders(cache, files_taken, min_u64(count, 64), EBBFS_CAUSE_DISK_FULL);
}

int evict_for_bulk(struct cache *cache, uint64_t bulk)
{
    const uint64_t setting = cache->settings[EBBFS_MEMORY_COST_LIMIT];
    const uint64_t limit = max_u64(setting == EBBFS_NONE ? 0 : setting, 64 * MIB);
    if (bulk == 0 || cache->index.bulk + bulk <= limit)
        return 0;
    /* Finding them takes a walk, so it makes room for many more. */
    evict_holders(cache, node_bulk, cache->index.bulk + bulk - limit / 8 * 7, EBBFS_CAUSE_COST);
    if (cache->index.bulk + bulk <= limit)
        return 0;
    log_message(&cache->log, EBBFS_LOG_WARNING,
                "no room: extended data and link targets that cannot be evicted take %" PRIu64
                " bytes of RAM; remove some, or raise memory_cost_limit",
                cache->index.bulk);
    return -ENOSPC;
}

int64_t next_deadline(const struct cache *cache)
{
    const struct node *first = expiry_first(&cache->index);
    const uint64_t age = cache->settings[EBBFS_AGE_LIMIT];
    return min_i64(first ? expiry_of(first) : NEVER,
                   age == EBBFS_NONE ? NEVER : time_after(order_oldest_use(&cache->index), age));
}

int64_t node_deadline(const struct cache *cache, const struct node *node)
{
    /* Any file of a unit can take the rest along, and finding the first would mean a walk. */
    if (node->in_unit || is_unit(node))
        return next_deadline(cache);
    if (!is_value(node) || !node->linked)
        return NEVER;
    const uint64_t age = node->pinned ? EBBFS_NONE : cache->settings[EBBFS_AGE_LIMIT];
    return min_i64(expiry_of(node), time_after(node->used, age));
}
