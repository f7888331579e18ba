#include "eviction/victims.h"

#include "eviction/choice.h"
#include "eviction/companions.h"
#include "eviction/filling.h"
#include "eviction/history.h"
#include "eviction/inheritance.h"
#include "eviction/interrupted.h"
#include "eviction/leftovers.h"
#include "eviction/linking.h"
#include "index/expiry.h"
#include "index/tree.h"

/* A package may lose a file while it is being unpacked, before it is a unit. Its directory is
 * marked, so that it is never taken for a whole one later. */
static uint64_t drop_name(struct eviction *eviction, struct name *name, enum removal cause)
{
    history_record(eviction, name, cause);
    if (cause != REMOVAL_FAILED_WRITE && cause != removal_for(EBBFS_CAUSE_TTL))
        adaptive_note_eviction(eviction, name);
    if (is_unit(name->node))
        interrupted_note(eviction, name->node);
    name->parent->incomplete = true;
    ledger_note(eviction->index->ledger, NOTE_DIRECTORY, name->parent->id);
    return remove_subtree(eviction, name);
}

/* The root can be a unit too. It stays, as new. */
static uint64_t empty_root(struct eviction *eviction, enum removal cause)
{
    history_record(eviction, NULL, cause);
    struct node *root = eviction->index->root;
    interrupted_note(eviction, root);
    uint64_t values = 0;
    for (struct name *name; (name = tree_first_child(root));)
        values += remove_subtree(eviction, name);
    root->incomplete = root->broken = false;
    root->directory->filled_at = root->directory->broken_at = 0;
    node_changed(eviction->index, root);
    filling_end(eviction, root);
    order_touch(&eviction->order, root, eviction->time->now);
    inherit(eviction, root);
    return values;
}

uint64_t drop_with_units(struct eviction *eviction, struct node *node, enum removal cause)
{
    uint64_t values = node == eviction->index->root ? empty_root(eviction, cause) : 0;
    /* The last name may free the node, but a free slot is still there to read, and has no names. */
    while (node->names) {
        struct node *unit = unit_around(node->names);
        if (unit == eviction->index->root)
            values += empty_root(eviction, cause);
        else
            values += drop_name(eviction, unit ? unit->names : node->names, cause);
    }
    review_directories(eviction);
    return values;
}

void evict(struct eviction *eviction, struct node *node, enum ebbfs_cause cause)
{
    if (node->has_relatives) {
        const struct relatives relatives = relatives_of(eviction, node);
        for (size_t i = 0; i < relatives.count; i++)
            eviction->evicted[cause] +=
                drop_with_units(eviction, relatives.nodes[i], removal_for(cause));
    }
    eviction->evicted[cause] += drop_with_units(eviction, node, removal_for(cause));
}

static void evict_unit_as_lost(struct eviction *eviction, struct node *unit, const char *reason)
{
    log_message(eviction->log, EBBFS_LOG_WARNING, "'%s' is dropped whole: %s",
                unit->names ? show_key(unit).text : "/", reason);
    evict(eviction, unit, unit->broken ? EBBFS_CAUSE_COST : EBBFS_CAUSE_DAMAGE);
}

static bool is_pinned_by_another(const struct node *node, const struct node *value)
{
    return node->pinned && node->uid != value->uid;
}

static bool holds_anothers_pin(const struct node *unit, const struct node *value)
{
    tree_each (name, unit) {
        if (is_pinned_by_another(name->node, value))
            return true;
    }
    return false;
}

/* Any user can tie a file of theirs to another's by its name alone, and give it a ttl. That must
 * not be a way to delete pinned values. */
static bool would_take_anothers_pin(const struct eviction *eviction, const struct node *value)
{
    const struct relatives relatives = relatives_of(eviction, value);
    bool found = false;
    for (size_t i = 0; i < relatives.count; i++)
        found |= is_pinned_by_another(relatives.nodes[i], value);
    names_each (name, value) {
        const struct node *unit = unit_around(name);
        found |= unit && unit->directory->unit_has_pin && is_unit_by_rule(unit) &&
                 holds_anothers_pin(unit, value);
    }
    return found && value->uid != 0;
}

/* A ttl is a promise of freshness, so it takes even a pinned or open value; readers keep their
 * descriptors. Only a writer holds it off, as its writes would otherwise vanish. */
static void expire(struct eviction *eviction, struct node *value)
{
    expiry_cancel(eviction->index, value);
    if (value->has_writer) {
        node_withdraw(eviction->index, value);
    } else if (would_take_anothers_pin(eviction, value)) {
        while (value->names) {
            history_record(eviction, value->names, removal_for(EBBFS_CAUSE_TTL));
            eviction->evicted[EBBFS_CAUSE_TTL] += remove_subtree(eviction, value->names);
        }
    } else {
        evict(eviction, value, EBBFS_CAUSE_TTL);
    }
}

static void end_quiet_units(struct eviction *eviction)
{
    while (filling_deadline(eviction) <= eviction->time->now) {
        struct node *unit = filling_first(eviction);
        if (!unit->broken)
            filling_end(eviction, unit);
        else if (unit->directory->below.open > 0)
            filling_prolong(eviction, unit);
        else
            evict_unit_as_lost(eviction, unit, "a write in it had failed");
    }
}

void evict_expired(struct eviction *eviction)
{
    end_quiet_units(eviction);
    for (struct node *value;
         (value = expiry_first(eviction->index)) && expiry_of(value) <= eviction->time->now;)
        expire(eviction, value);
    const uint64_t age = eviction->settings[EBBFS_AGE_LIMIT];
    if (age != EBBFS_NONE) {
        for (struct node *node; (node = next_aged(eviction, eviction->time->now - (int64_t)age));)
            evict(eviction, node, EBBFS_CAUSE_AGE);
    }
    if (eviction->settings[EBBFS_MEMORY_AGE_LIMIT] != EBBFS_NONE)
        tier_apply_limits(eviction->memory, eviction->time->now);
}

static void drop_suspect_units(struct eviction *eviction)
{
    struct buffer *suspects = &eviction->suspect_units;
    for (size_t i = 0; i < buffer_count(suspects, handle_t); i++) {
        struct node *unit = pool_find(&eviction->index->pool, buffer_items(suspects, handle_t)[i]);
        if (unit && is_unit(unit) && is_unit_by_rule(unit) && unit->directory->is_known &&
            !unit->directory->unit_has_pin && is_incomplete(unit))
            evict_unit_as_lost(eviction, unit, "it had lost files before a rule made it a unit");
    }
    buffer_free(suspects);
}

void evict_to_limits(struct eviction *eviction)
{
    const struct ebbfs_totals *totals = &eviction->index->totals;
    const uint64_t *limits = eviction->settings;
    /* It runs each time the lock is released, and mostly finds nothing to do. */
    if (totals->count <= limits[EBBFS_COUNT_LIMIT] && totals->cost <= limits[EBBFS_COST_LIMIT] &&
        eviction->leftover_count <= limits[EBBFS_LEFTOVER_LIMIT] &&
        list_is_empty(&eviction->to_review) && eviction->suspect_units.capacity == 0)
        return;
    review_directories(eviction);
    if (eviction->suspect_units.capacity > 0)
        drop_suspect_units(eviction);
    for (;;) {
        const bool too_many = totals->count > limits[EBBFS_COUNT_LIMIT];
        const bool too_much = totals->cost > limits[EBBFS_COST_LIMIT];
        const enum rank worst = too_many ? RANK_KEPT_EMPTY : RANK_KEPT;
        struct node *victim = too_many || too_much ? next_victim(eviction, worst, NEVER) : NULL;
        if (!victim)
            break;
        evict(eviction, victim, too_many ? EBBFS_CAUSE_COUNT : EBBFS_CAUSE_COST);
    }
    for (struct node *leftover; (leftover = next_leftover(eviction));) {
        drop_with_units(eviction, leftover, REMOVAL_LEFTOVER);
        eviction->leftovers_removed++;
    }
}

bool evict_bytes(struct eviction *eviction, uint64_t bytes, enum ebbfs_cause cause)
{
    const uint64_t target = excess(disk_footprint(eviction->index->totals), bytes);
    bool any = false;
    for (struct node *victim; (!any || disk_footprint(eviction->index->totals) > target) &&
                              (victim = next_victim(eviction, RANK_KEPT, NEVER));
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
        if (!is_value(node) || amount(node) == 0 || !may_evict_value(eviction, node))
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

static int64_t next_expiry(const struct eviction *eviction)
{
    const struct node *first = expiry_first(eviction->index);
    const uint64_t age = eviction->settings[EBBFS_AGE_LIMIT];
    return min_i64(first ? expiry_of(first) : NEVER,
                   age == EBBFS_NONE
                       ? NEVER
                       : time_after(order_oldest_use(&eviction->order, RANK_RECENT), age));
}

int64_t next_deadline(const struct eviction *eviction)
{
    return min_i64(next_expiry(eviction), filling_deadline(eviction));
}

int64_t node_deadline(const struct eviction *eviction, const struct node *node)
{
    /* Any file of a unit can take the rest along, and finding the first would mean a walk. */
    if (node->in_unit || is_unit(node) || node->has_relatives)
        return next_expiry(eviction);
    if (!is_value(node) || !node->linked)
        return NEVER;
    const uint64_t age =
        node->pinned || is_kept_by_rule(node) ? EBBFS_NONE : eviction->settings[EBBFS_AGE_LIMIT];
    return min_i64(expiry_of(node), time_after(node->used, age));
}
