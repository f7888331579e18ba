#include "eviction/inheritance.h"

#include "index/tree.h"

/* Whether a unit holds a pin takes a walk to find out, so it is asked once, at the end. */
static void review_later(struct eviction *eviction, struct node *unit)
{
    if (unit && !link_is_listed(&unit->directory->review))
        list_append(&eviction->units_to_review, &unit->directory->review);
}

static uint64_t own_ttl(const struct node *node)
{
    return node->extras ? node->extras->ttl : EBBFS_NONE;
}

void disinherit(struct eviction *eviction, const struct name *name)
{
    struct node *unit = unit_around(name);
    if (!unit)
        return;
    if (unit->directory->unit_has_pin && !name->parent->pinned &&
        (name->node->pinned || is_directory(name->node)))
        review_later(eviction, unit);
    /* It may have been the open file that kept the unit. */
    order_reconsider(&eviction->order, unit);
}

/* Derives what every kind of node has, and asks for a review of units whose pins may differ. */
static void derive_pin(struct eviction *eviction, struct node *node)
{
    const bool was_pinned = node->pinned;
    const bool linked = node->names || node == eviction->index->root;
    if (linked != node->linked)
        eviction->index->bulk += linked ? node_bulk(node) : -node_bulk(node);
    node->linked = linked;
    node->pinned = node->pin;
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
            review_later(eviction, unit);
    }
}

static void list_as_newest(struct eviction *eviction, struct node *node)
{
    node->used = order_stamp(&eviction->order, eviction->time->now);
    order_insert(&eviction->order, node, eviction->order.nodes.prev);
}

static void derive_value(struct eviction *eviction, struct node *value)
{
    const bool was_protected = value->pinned || value->in_unit;
    node_tally(eviction->index, value, -1);
    derive_pin(eviction, value);
    node_tally(eviction->index, value, +1);
    tier_follow_names(eviction->memory, value);

    if (!value->linked) {
        order_remove(&eviction->order, value);
    } else if (!link_is_listed(&value->order)) {
        list_as_newest(eviction, value);
    } else if (was_protected && !value->pinned && !value->in_unit) {
        order_reconsider(&eviction->order, value);
    }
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

/* Returns whether anything that its children inherit has changed. */
static bool derive_directory(struct eviction *eviction, struct node *node)
{
    struct directory *directory = node->directory;
    const struct directory before = *directory;
    const bool was_pinned = node->pinned;
    const bool was_linked = node->linked;
    const struct node *parent = parent_of(node);

    derive_pin(eviction, node);
    directory->ttl = own_ttl(node) == EBBFS_NONE && parent ? parent->directory->ttl : own_ttl(node);
    /* Units do not nest: dropping an inner one would break the outer. */
    directory->unit = parent ? parent->directory->unit : NULL;
    if (!directory->unit && parent && parent->whole)
        directory->unit = node;

    if (!is_unit(node)) {
        order_remove(&eviction->order, node);
        directory->unit_has_pin = false;
        if (link_is_listed(&directory->review))
            link_remove(&directory->review);
    } else {
        if (!link_is_listed(&node->order))
            list_unit(eviction, node);
        if (node->pinned != directory->unit_has_pin)
            review_later(eviction, node);
    }
    return !was_linked || node->pinned != was_pinned || directory->ttl != before.ttl ||
           directory->unit != before.unit;
}

static bool derive(struct eviction *eviction, struct node *node)
{
    if (is_directory(node))
        return derive_directory(eviction, node);
    if (is_value(node))
        derive_value(eviction, node);
    else
        derive_pin(eviction, node);
    return false;
}

void inherit(struct eviction *eviction, struct node *node)
{
    if (!derive(eviction, node))
        return;
    for (struct name *name = tree_first_child(node); name;)
        name = tree_next(node, name, derive(eviction, name->node));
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

void review_units(struct eviction *eviction)
{
    while (!list_is_empty(&eviction->units_to_review)) {
        struct directory *directory =
            container_of(list_take_first(&eviction->units_to_review), struct directory, review);
        struct node *unit = directory->node;
        if (!is_unit(unit) || holds_pin(unit) == directory->unit_has_pin)
            continue;
        directory->unit_has_pin = !directory->unit_has_pin;
        tree_each (name, unit) {
            if (is_value(name->node))
                derive_value(eviction, name->node);
        }
        order_reconsider(&eviction->order, unit);
    }
}

uint64_t inherited_ttl(const struct node *value)
{
    uint64_t ttl = own_ttl(value);
    if (ttl != EBBFS_NONE)
        return ttl;
    names_each (name, value)
        ttl = min_u64(ttl, name->parent->directory->ttl);
    return ttl;
}
