/* The answer to `ebbfs why`: how near a key is to eviction, or what became of it. */
#include <errno.h>
#include <stdio.h>

#include "eviction/choice.h"
#include "eviction/companions.h"
#include "eviction/filling.h"
#include "eviction/forecast.h"
#include "eviction/history.h"
#include "eviction/inheritance.h"
#include "index/tree.h"
#include "upkeep/survey.h"
#include "upkeep/upkeep.h"

/* A node, and what would take it along. */
struct group {
    struct node *node;
    struct node *unit; /* may be NULL */
    struct relatives relatives;
};

static struct node *unit_of(const struct node *node, const struct name *asked)
{
    if (is_directory(node))
        return node->directory->unit;
    struct node *unit = asked ? unit_around(asked) : NULL;
    names_each (name, node)
        unit = unit ? unit : unit_around(name);
    return unit;
}

static bool is_in_group(const struct group *group, const struct turn *turn,
                        const struct node *value)
{
    if (value == group->node || turn->victim == group->unit)
        return true;
    for (size_t i = 0; i < group->relatives.count; i++) {
        if (value == group->relatives.nodes[i])
            return true;
    }
    return !group->unit && is_directory(group->node) &&
           tree_contains(group->node, value->names->parent);
}

struct queue {
    const struct group *group;
    const struct node *victim;  /* of the latest turn */
    struct ebbfs_totals passed; /* with that turn so far */
    struct ebbfs_totals ahead;  /* without it */
    bool is_reached;
    enum rank rank;
};

static void count_ahead(void *context, const struct turn *turn, struct node *value)
{
    struct queue *queue = context;
    if (queue->is_reached)
        return;
    if (turn->victim != queue->victim)
        queue->ahead = queue->passed;
    queue->victim = turn->victim;
    queue->rank = turn->rank;
    queue->is_reached = is_in_group(queue->group, turn, value);
    queue->passed.count++;
    queue->passed.cost += value->size;
}

static enum standing standing_of(const struct group *group, const struct queue *queue,
                                 bool is_pinned)
{
    const struct node *node = group->node;
    if (node->extras && link_is_listed(&node->extras->leftover))
        return STANDING_LEFTOVER;
    if (is_pinned)
        return STANDING_PINNED;
    if (group->unit && group->unit->broken)
        return STANDING_BROKEN;
    if (!queue->is_reached) {
        const struct node *top = group->unit ? group->unit : node;
        const bool is_held = is_directory(top) ? top->directory->below.open > 0 : is_value(top);
        return is_held ? STANDING_OPEN : STANDING_STAYS;
    }
    if (group->unit && is_filling(group->unit))
        return STANDING_FILLING;
    if (queue->rank >= RANK_KEPT)
        return STANDING_KEPT;
    return queue->rank == RANK_RECENT ? STANDING_RECENT : STANDING_IDLE;
}

static int64_t first_expiry(const struct group *group)
{
    int64_t first = expiry_of(group->node);
    for (size_t i = 0; i < group->relatives.count; i++)
        first = min_i64(first, expiry_of(group->relatives.nodes[i]));
    if (group->unit) {
        tree_each (name, group->unit)
            first = min_i64(first, expiry_of(name->node));
    }
    return first;
}

static int64_t end_by_age(const struct cache *cache, const struct group *group)
{
    const struct node *victim = group->unit ? group->unit : group->node;
    if ((!group->unit && !is_value(victim)) || rank_at_rest(&cache->eviction, victim) > RANK_RECENT)
        return NEVER;
    return time_after(victim->used, cache->settings[EBBFS_AGE_LIMIT]);
}

static void explain_present(struct cache *cache, const struct name *name, struct explanation *out)
{
    struct node *node = name ? name->node : cache->index.root;
    struct group group = {.node = node, .unit = unit_of(node, name)};
    if (is_value(node))
        group.relatives = relatives_of(&cache->eviction, node);
    out->presence = KEY_PRESENT;
    out->usage = usage_of(cache, node);
    if (group.unit) {
        out->has_unit = true;
        out->unit_values = group.unit->directory->below.values;
        copy_key(&out->unit, group.unit->names);
    }
    for (size_t i = 0; i < min_u64(group.relatives.count, COMPANION_LIMIT); i++)
        copy_key(&out->companions[out->companion_count++], group.relatives.nodes[i]->names);
    find_reasons(cache, name, group.unit, out);

    struct queue queue = {.group = &group};
    visit_in_eviction_order(&cache->eviction, count_ahead, &queue);
    out->usage.is_pinned |= out->pin.source != ORIGIN_NONE;
    out->standing = standing_of(&group, &queue, out->usage.is_pinned);
    out->is_queued = queue.is_reached;
    const struct node *victim = group.unit ? group.unit : node;
    if (cache->settings[EBBFS_EVICTION_POLICY] && queue.is_reached &&
        (group.unit || is_value(node)))
        *(victim->hot ? &out->is_hot : &out->is_cold) = true;
    out->ahead = queue.ahead;
    out->ages_at = timeline_to_wall(&cache->timeline, end_by_age(cache, &group));
    out->expires = timeline_to_wall(&cache->timeline, first_expiry(&group));
}

static void explain_absent(const struct cache *cache, struct span key, struct explanation *out)
{
    struct span went;
    const struct departure *departure = history_find(&cache->eviction, key, &went);
    if (!departure)
        return;
    out->presence = KEY_GONE;
    out->cause = departure->cause;
    out->went_at = departure->time;
    out->went = out->unit_values = departure->values;
    out->was_directory = departure->was_directory;
    out->was_unit = departure->was_unit;
    out->was_broken = departure->was_broken;
    out->had_companions = departure->had_relatives;
    out->has_unit = departure->was_unit || went.size < key.size;
    snprintf(out->unit.text, sizeof out->unit.text, "%.*s", (int)went.size, went.bytes);
}

int engine_explain(struct cache *cache, handle_t directory, struct span path,
                   struct explanation *explanation)
{
    memset(explanation, 0, sizeof *explanation);
    auto_buffer struct buffer whole = {0};
    HOLD_CACHE(cache);
    const struct node *start = cache_node(cache, directory);
    if (!start || !start->linked)
        return -ENOENT;
    if (start->names)
        tree_path(start->names, &whole);
    buffer_printf(&whole, "%s%.*s", whole.size > 0 && path.size > 0 ? "/" : "", (int)path.size,
                  path.bytes);
    if (whole.failed || whole.size > KEY_LIMIT)
        return whole.failed ? -ENOMEM : -ENAMETOOLONG;
    const struct span key = {buffer_text(&whole), whole.size};
    memcpy(explanation->key.text, key.bytes, key.size);

    review_directories(&cache->eviction);
    const struct name *name = key.size > 0 ? tree_walk(&cache->index, key) : NULL;
    if (name || key.size == 0)
        explain_present(cache, name, explanation);
    else
        explain_absent(cache, key, explanation);
    return 0;
}
