#include "eviction/victims.h"

#include "eviction/inheritance.h"
#include "eviction/linking.h"
#include "index/expiry.h"

/* A package may lose a file while it is being unpacked, before it is a unit. Its directory is
 * marked, so that it is never taken for a whole one later. */
static uint64_t drop_name(struct eviction *eviction, struct name *name)
{
    name->parent->incomplete = true;
    return remove_subtree(eviction, name);
}

uint64_t drop_with_units(struct eviction *eviction, struct node *node)
{
    uint64_t values = 0;
    /* The last name may free the node, but a free slot is still there to read, and has no names. */
    while (node->names) {
        struct node *unit = unit_around(node->names);
        values += drop_name(eviction, unit ? unit->names : node->names);
    }
    review_units(eviction);
    return values;
}

void evict(struct eviction *eviction, struct node *node, enum ebbfs_cause cause)
{
    eviction->evicted[cause] += drop_with_units(eviction, node);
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
void evict_expired(struct eviction *eviction)
{
    struct index *index = eviction->index;
    for (struct node *value;
         (value = expiry_first(index)) && expiry_of(value) <= eviction->time->now;) {
        expiry_cancel(index, value);
        if (value->has_writer) {
            node_withdraw(index, value);
        } else {
            evict(eviction, value, EBBFS_CAUSE_TTL);
        }
    }
    const uint64_t age = eviction->settings[EBBFS_AGE_LIMIT];
    if (age != EBBFS_NONE) {
        for (struct node *node;
             (node = order_victim(&eviction->order, eviction->time->now - (int64_t)age));)
            evict(eviction, node, EBBFS_CAUSE_AGE);
    }
    if (eviction->settings[EBBFS_MEMORY_AGE_LIMIT] != EBBFS_NONE)
        tier_apply_limits(eviction->memory, eviction->time->now);
}

void evict_to_limits(struct eviction *eviction)
{
    struct index *index = eviction->index;
    review_units(eviction);
    for (;;) {
        const bool too_many = index->totals.count > eviction->settings[EBBFS_COUNT_LIMIT];
        const bool too_much = index->totals.cost > eviction->settings[EBBFS_COST_LIMIT];
        struct node *victim = too_many || too_much ? order_victim(&eviction->order, NEVER) : NULL;
        if (!victim)
            return;
        evict(eviction, victim, too_many ? EBBFS_CAUSE_COUNT : EBBFS_CAUSE_COST);
    }
}

bool evict_bytes(struct eviction *eviction, uint64_t bytes, enum ebbfs_cause cause)
{
    const uint64_t target = excess(disk_footprint(eviction->index->totals), bytes);
    bool any = false;
    for (struct node *victim; (!any || disk_footprint(eviction->index->totals) > target) &&
                              (victim = order_victim(&eviction->order, NEVER));
         any = true)
        evict(eviction, victim, cause);
    return any;
}

/* For a resource that only some values take. Evicts the oldest of those until `wanted` of it is
 * free, and returns whether there were any. */
static bool evict_holders(struct eviction *eviction, uint64_t (*amount)(const struct node *value),
                          uint64_t wanted, enum ebbfs_cause cause)
{
    auto_buffer struct buffer victims = {0};
    list_each (at, &eviction->order.nodes) {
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
        struct node *victim =
            pool_find(&eviction->index->pool, buffer_items(&victims, handle_t)[i]);
        if (victim && victim->linked) /* it may have gone with a unit */
            evict(eviction, victim, cause);
    }
    return count > 0;
}

static uint64_t files_taken(const struct node *value)
{
    return file_of(value) != NULL;
}

bool evict_files(struct eviction *eviction, uint64_t count)
{
    return evict_holders(eviction, files_taken, min_u64(count, 64), EBBFS_CAUSE_DISK_FULL);
}

bool evict_for_bulk(struct eviction *eviction, uint64_t bulk)
{
    const uint64_t setting = eviction->settings[EBBFS_MEMORY_COST_LIMIT];
    const uint64_t limit = max_u64(setting == EBBFS_NONE ? 0 : setting, 64 * MIB);
    if (bulk == 0 || eviction->index->bulk + bulk <= limit)
        return true;
    /* Finding them takes a walk, so it makes room for many more. */
    evict_holders(eviction, node_bulk, eviction->index->bulk + bulk - limit / 8 * 7,
                  EBBFS_CAUSE_COST);
    return eviction->index->bulk + bulk <= limit;
}

int64_t next_deadline(const struct eviction *eviction)
{
    const struct node *first = expiry_first(eviction->index);
    const uint64_t age = eviction->settings[EBBFS_AGE_LIMIT];
    return min_i64(first ? expiry_of(first) : NEVER,
                   age == EBBFS_NONE ? NEVER : time_after(order_oldest_use(&eviction->order), age));
}

int64_t node_deadline(const struct eviction *eviction, const struct node *node)
{
    /* Any file of a unit can take the rest along, and finding the first would mean a walk. */
    if (node->in_unit || is_unit(node))
        return next_deadline(eviction);
    if (!is_value(node) || !node->linked)
        return NEVER;
    const uint64_t age = node->pinned ? EBBFS_NONE : eviction->settings[EBBFS_AGE_LIMIT];
    return min_i64(expiry_of(node), time_after(node->used, age));
}
