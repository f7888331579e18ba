#include "eviction/inheritance.h"

#include "eviction/companions.h"
#include "eviction/filling.h"
#include "eviction/leftovers.h"
#include "index/sums.h"
#include "index/tree.h"

/* Whether a unit holds a pin takes a walk to find out, and a condition may be true only halfway
 * through a rename. So both are asked once, at the end. */
static void review_later(struct eviction *eviction, struct node *node, bool derives_anew)
{
    if (!node || !node->linked)
        return;
    node->directory->derives_anew |= derives_anew;
    node->directory->checks_pins |= !derives_anew;
    if (!link_is_listed(&node->directory->review))
        list_append(&eviction->to_review, &node->directory->review);
}

static bool takes_unknown_folders_whole(const struct eviction *eviction)
{
    return eviction->settings[EBBFS_UNKNOWN_FOLDERS];
}

/* The folder in the root that has this directory may have become known, or unknown. */
static void review_top_folder(struct eviction *eviction, struct node *directory)
{
    if (!takes_unknown_folders_whole(eviction))
        return;
    while (parent_of(directory) && parent_of(directory) != eviction->index->root)
        directory = parent_of(directory);
    review_later(eviction, directory, true);
}

void notice_arrival(struct eviction *eviction, const struct name *name)
{
    if (is_directory(name->node) && name->node->directory->below.known > 0)
        review_top_folder(eviction, name->parent);
    if (!rules_may_be_evidence(eviction->rules, name_span(name)))
        return;
    struct node *directory = name->parent;
    directory->directory->may_hold_evidence = true;
    for (int level = 0; directory && directory->linked && level < CONDITION_DEPTH_LIMIT; level++) {
        if (directory->directory->may_hold_evidence)
            review_later(eviction, directory, true);
        directory = parent_of(directory);
    }
}

void notice_departure(struct eviction *eviction, const struct name *name)
{
    notice_arrival(eviction, name);
    /* It may have been the open file that held its relatives, or its unit, back. */
    if (name->node->has_relatives)
        eviction_reconsider(eviction, name->node);
    /* Or the link between them and a pin. */
    if (name->node->has_relatives && name->node->kept && !name->parent->pinned &&
        (name->node->pinned || !name->is_companion))
        review_later(eviction, name->parent, false);
    struct node *unit = unit_around(name);
    if (!unit)
        return;
    if (unit->directory->unit_has_pin && !name->parent->pinned &&
        (name->node->pinned || is_directory(name->node)))
        review_later(eviction, unit, false);
    order_reconsider(&eviction->order, unit);
}

static void derive_linked(struct index *index, struct node *node)
{
    const bool linked = node->names || node == index->root;
    if (linked == node->linked)
        return;
    index->bulk += linked ? node_bulk(node) : -node_bulk(node);
    if (S_ISLNK(node->mode))
        index->symlinks += linked ? 1 : UINT64_MAX;
    if (node->to_upload)
        index->to_upload += linked ? 1 : UINT64_MAX;
    node->linked = linked;
    if (linked && is_directory(node))
        sums_count_node(index, node, +1);
}

/* Derives what every kind of node has, and asks for a review of units whose pins may differ. */
static void derive_pin(struct eviction *eviction, struct node *node)
{
    const bool was_pinned = node->pinned;
    node->pinned = node->pin || node->pinned_by_rule;
    node->in_unit = false;
    names_each (name, node) {
        node->pinned |= name->parent->pinned;
        node->in_unit |= unit_around(name) != NULL;
    }
    node->kept = node->pinned;
    names_each (name, node) {
        struct node *unit = unit_around(name);
        if (!unit)
            continue;
        node->kept |= unit->directory->unit_has_pin;
        if (node->pinned ? !unit->directory->unit_has_pin : was_pinned)
            review_later(eviction, unit, false);
    }
}

/* A file cannot go without its relatives, so a pin on one keeps them all. */
static void derive_kept(struct eviction *eviction, struct node *value)
{
    node_tally(eviction->index, value, -1);
    derive_pin(eviction, value);
    const struct relatives relatives = relatives_of(eviction, value);
    for (size_t i = 0; i < relatives.count; i++)
        value->kept |= relatives.nodes[i]->pinned;
    node_tally(eviction->index, value, +1);
}

static void derive_kept_with_relatives(struct eviction *eviction, struct node *value)
{
    derive_kept(eviction, value);
    const struct relatives relatives = relatives_of(eviction, value);
    for (size_t i = 0; i < relatives.count; i++)
        derive_kept(eviction, relatives.nodes[i]);
}

static void list_as_newest(struct eviction *eviction, struct node *node)
{
    node->used = order_stamp(&eviction->order, eviction->time->now);
    order_insert(&eviction->order, node, eviction->order.nodes.prev);
}

/* A `keep` on a directory reaches all below it, until another rule says otherwise. */
static bool is_kept(const struct rule *grouping, const struct node *parent)
{
    return grouping ? grouping->action == ACTION_KEEP : parent && parent->keep;
}

static void judge_value(struct eviction *eviction, struct node *value)
{
    value->pinned_by_rule = value->keep = value->keep_if_empty = false;
    names_each (name, value) {
        const struct verdict verdict =
            rules_judge_file(eviction->rules, name->parent, name_span(name));
        value->pinned_by_rule |= verdict.pin && !value->unpin;
        value->keep |= is_kept(verdict.grouping, name->parent);
        value->keep_if_empty |= verdict.keep_if_empty != NULL;
        name->is_companion = is_action(verdict.grouping, ACTION_WITH);
        if (name->is_companion)
            name->parent->directory->may_hold_companions = true;
    }
    find_relatives(eviction, value);
}

static void derive_value(struct eviction *eviction, struct node *value)
{
    const bool was_held_back = value->pinned || value->in_unit || value->has_relatives ||
                               value->keep || value->keep_if_empty;
    node_tally(eviction->index, value, -1);
    derive_linked(eviction->index, value);
    judge_value(eviction, value);
    derive_pin(eviction, value);
    node_tally(eviction->index, value, +1);
    if (value->has_relatives)
        derive_kept_with_relatives(eviction, value);
    tier_follow_names(eviction->memory, value);

    if (!value->linked)
        order_remove(&eviction->order, value);
    else if (!link_is_listed(&value->order))
        list_as_newest(eviction, value);
    else if (was_held_back && !value->in_unit)
        eviction_reconsider(eviction, value);
}

/* A directory that becomes a unit is as old as its newest file. */
static void list_unit(struct eviction *eviction, struct node *unit)
{
    struct node *newest = NULL;
    tree_each (name, unit) {
        struct node *node = name->node;
        if (is_value(node) && link_is_listed(&node->order) &&
            (!newest || node->used > newest->used))
            newest = node;
    }
    if (newest) {
        unit->used = newest->used;
        order_insert(&eviction->order, unit, &newest->order);
    } else {
        list_as_newest(eviction, unit);
    }
    node_changed(eviction->index, unit);
}

static bool is_unknown_folder(struct eviction *eviction, struct node *node, bool is_new)
{
    const struct node *parent = parent_of(node);
    if (!takes_unknown_folders_whole(eviction) || !parent || parent != eviction->index->root ||
        parent->directory->is_known)
        return false;
    /* During a load, what is below it has yet to be judged. It stays as it was stored until then.
     */
    if (is_new && !link_is_listed(&node->order)) {
        review_later(eviction, node, true);
        return false;
    }
    return node->directory->below.known == 0;
}

/* An `evict` xattr, on the directory or on its parent, beats the rules. */
static bool starts_unit(struct eviction *eviction, struct node *node, const struct rule *grouping,
                        bool is_new)
{
    const struct node *parent = parent_of(node);
    if (node->broken || (parent && parent->whole))
        return true;
    if (node->whole || node->files || (parent && parent->files))
        return false;
    return is_action(grouping, ACTION_WHOLE) || is_unknown_folder(eviction, node, is_new);
}

static void derive_ttl(struct node *node, const struct rule *rule)
{
    const struct node *parent = parent_of(node);
    struct directory *directory = node->directory;
    directory->ttl_is_by_rule =
        !has_own_ttl(node) && (rule || (parent && parent->directory->ttl_is_by_rule));
    if (own_ttl(node) != EBBFS_NONE)
        directory->ttl = own_ttl(node);
    else if (rule && !node->no_ttl)
        directory->ttl = rule->ttl;
    else if (parent && !(node->no_ttl && parent->directory->ttl_is_by_rule))
        directory->ttl = parent->directory->ttl;
    else
        directory->ttl = EBBFS_NONE;
}

static void derive_unit(struct eviction *eviction, struct node *node, struct node *unit)
{
    struct directory *directory = node->directory;
    const bool is_in_new_unit = unit && unit != directory->unit;
    directory->unit = unit;
    if (is_in_new_unit && node->incomplete && !unit->broken) {
        const handle_t handle = handle_of(unit);
        buffer_append(&eviction->suspect_units, &handle, sizeof handle);
    }
    if (unit != node) {
        filling_end(eviction, node);
        order_remove(&eviction->order, node); /* first, or cooling it would send cursors back */
        set_hot(eviction, node, false);
        directory->unit_has_pin = node->broken = false;
        return;
    }
    if (!link_is_listed(&node->order)) {
        list_unit(eviction, node);
        if (node->names)
            adaptive_note_arrival(eviction, node->names);
    }
    if (node->pinned != directory->unit_has_pin)
        review_later(eviction, node, false);
    if (node->broken && is_in_new_unit)
        filling_prolong(eviction, node); /* as it was loaded: to be dropped, like any broken unit */
}

/* Returns whether anything that its children inherit has changed. */
static bool derive_directory(struct eviction *eviction, struct node *node)
{
    struct directory *directory = node->directory;
    const struct directory before = *directory;
    const struct node was = *node;
    const struct node *parent = parent_of(node);

    struct verdict verdict;
    derive_linked(eviction->index, node);
    const bool state_changed =
        rules_judge_directory(eviction->rules, eviction->index, node, &verdict);
    node->pinned_by_rule = verdict.pin && !node->unpin;
    node->keep = is_kept(verdict.grouping, parent);
    const bool is_known = node->whole || node->files || is_action(verdict.grouping, ACTION_WHOLE) ||
                          is_action(verdict.grouping, ACTION_FILES);
    if (is_known != directory->is_known) {
        sums_set_known(eviction->index, node, is_known);
        review_top_folder(eviction, node);
    }
    derive_pin(eviction, node);
    derive_ttl(node, verdict.ttl);
    directory->sharing = later_rule(verdict.sharing, parent ? parent->directory->sharing : NULL);

    /* Units do not nest: dropping an inner one would break the outer. */
    struct node *unit = parent ? parent->directory->unit : NULL;
    if (!unit && node->linked && starts_unit(eviction, node, verdict.grouping, !was.linked))
        unit = node;
    derive_unit(eviction, node, unit);
    if (!node->linked && link_is_listed(&directory->review))
        link_remove(&directory->review);

    return state_changed || !was.linked || node->pinned != was.pinned || node->keep != was.keep ||
           directory->ttl != before.ttl || directory->ttl_is_by_rule != before.ttl_is_by_rule ||
           directory->unit != before.unit || directory->sharing != before.sharing ||
           (!parent && is_known != before.is_known);
}

static bool derive(struct eviction *eviction, struct node *node)
{
    bool reaches_below = false;
    if (is_directory(node)) {
        reaches_below = derive_directory(eviction, node);
    } else if (is_value(node)) {
        derive_value(eviction, node);
    } else {
        derive_linked(eviction->index, node);
        derive_pin(eviction, node);
    }
    leftover_update(eviction, node);
    return reaches_below;
}

void inherit(struct eviction *eviction, struct node *node)
{
    if (!derive(eviction, node))
        return;
    for (struct name *name = tree_first_child(node); name;)
        name = tree_next(node, name, derive(eviction, name->node));
}

void inherit_all(struct eviction *eviction)
{
    struct node *root = eviction->index->root;
    /* States from other rules mean nothing, and a value may be reached before its other parents. */
    blob_replace(&root->directory->rule_state, NULL);
    tree_each (name, root) {
        if (is_directory(name->node))
            blob_replace(&name->node->directory->rule_state, NULL);
        name->parent->directory->may_hold_evidence |=
            rules_may_be_evidence(eviction->rules, name_span(name));
    }
    inherit(eviction, root);
    review_directories(eviction);
}

static bool is_next_directory(const struct node *node)
{
    return node->names && is_directory(node) && !node->linked && parent_of(node)->linked;
}

/* A walk of the tree would miss the CPU's cache at every name, so these passes go by slot. */
void inherit_loaded(struct eviction *eviction)
{
    const struct pool *pool = &eviction->index->pool;
    derive(eviction, eviction->index->root);
    for (uint32_t slot = 0; slot < pool->slots; slot++) {
        if (is_next_directory(pool_at(pool, slot)))
            derive(eviction, pool_at(pool, slot));
    }
    /* The few directories whose slots come before their parents'. */
    for (uint32_t slot = 0; slot < pool->slots; slot++) {
        if (is_next_directory(pool_at(pool, slot)))
            inherit(eviction, pool_at(pool, slot));
    }
    for (uint32_t slot = 0; slot < pool->slots; slot++) {
        struct node *node = pool_at(pool, slot);
        if (node->names && !is_directory(node))
            derive(eviction, node);
    }
    review_directories(eviction);
}

static bool holds_pin(const struct node *unit)
{
    if (unit->pinned)
        return true;
    tree_each (name, unit) {
        if (name->node->pinned)
            return true;
    }
    return false;
}

static void review_pins(struct eviction *eviction, struct node *unit)
{
    if (holds_pin(unit) == unit->directory->unit_has_pin)
        return;
    unit->directory->unit_has_pin = !unit->directory->unit_has_pin;
    tree_each (name, unit) {
        if (is_value(name->node))
            derive_value(eviction, name->node);
        else
            derive_pin(eviction, name->node);
    }
    if (unit->directory->unit_has_pin) {
        unit->broken = false;
        set_hot(eviction, unit, false);
        filling_end(eviction, unit);
    }
    order_reconsider(&eviction->order, unit);
}

static void review_companions(struct eviction *eviction, struct directory *directory)
{
    list_each (at, &directory->children) {
        struct node *node = container_of(at, struct name, sibling)->node;
        if (node->has_relatives && node->kept)
            derive_kept(eviction, node);
    }
}

void review_directories(struct eviction *eviction)
{
    while (!list_is_empty(&eviction->to_review)) {
        struct directory *directory =
            container_of(list_take_first(&eviction->to_review), struct directory, review);
        const bool derives_anew = directory->derives_anew;
        const bool checks_pins = directory->checks_pins;
        directory->derives_anew = directory->checks_pins = false;
        if (derives_anew)
            inherit(eviction, directory->node);
        if (checks_pins && directory->may_hold_companions)
            review_companions(eviction, directory);
        if (checks_pins && is_unit(directory->node))
            review_pins(eviction, directory->node);
    }
}

struct inherited_ttl inherited_ttl(const struct eviction *eviction, const struct node *value)
{
    struct inherited_ttl ttl = {own_ttl(value), false};
    if (has_own_ttl(value))
        return ttl;
    names_each (name, value) {
        const struct directory *parent = name->parent->directory;
        const struct rule *rule =
            eviction->rules->has_ttl
                ? rules_judge_file(eviction->rules, name->parent, name_span(name)).ttl
                : NULL;
        const uint64_t duration = rule ? rule->ttl : parent->ttl;
        if (duration < ttl.duration)
            ttl = (struct inherited_ttl){duration, rule || parent->ttl_is_by_rule};
    }
    return ttl;
}

bool is_incomplete(const struct node *directory)
{
    tree_each (name, directory) {
        if (name->node->incomplete)
            return true;
    }
    return directory->incomplete;
}
