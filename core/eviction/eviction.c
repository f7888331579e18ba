#include "eviction/eviction.h"

#include <stdlib.h>

#include "eviction/companions.h"
#include "eviction/interrupted.h"
#include "eviction/leftovers.h"
#include "index/sums.h"

void eviction_init(struct eviction *eviction)
{
    order_init(&eviction->order);
    list_init(&eviction->to_review);
    list_init(&eviction->filling);
    list_init(&eviction->interrupted);
    list_init(&eviction->leftovers);
}

void eviction_free(struct eviction *eviction)
{
    buffer_free(&eviction->suspect_units);
    interrupted_free(eviction);
    ghosts_free(&eviction->adaptive.ghosts);
    free(eviction->history);
}

typedef void group_visitor(struct eviction *eviction, struct node *node, int64_t when);

static inline void visit_group(struct eviction *eviction, struct node *node, group_visitor *visit,
                               int64_t when)
{
    visit(eviction, node, when);
    if (node->has_relatives) {
        const struct relatives relatives = relatives_of(eviction, node);
        for (size_t i = 0; i < relatives.count; i++)
            visit(eviction, relatives.nodes[i], when);
    }
    if (!node->in_unit)
        return;
    names_each (name, node) {
        if (unit_around(name))
            visit(eviction, unit_around(name), when);
    }
}

static void use_one(struct eviction *eviction, struct node *node, int64_t when)
{
    if (eviction->settings[EBBFS_EVICTION_POLICY])
        adaptive_note_use(eviction, node, when);
    order_touch(&eviction->order, node, when);
    node->is_pulled = false;
    if (node->keep || node->keep_if_empty)
        leftover_touch(eviction, node);
}

void eviction_use(struct eviction *eviction, struct node *node, int64_t when)
{
    tier_touch(eviction->memory, node);
    visit_group(eviction, node, use_one, when);
}

static void look_at_one(struct eviction *eviction, struct node *node, int64_t when)
{
    (void)eviction;
    node->looked = when;
}

void eviction_look(struct eviction *eviction, struct node *node)
{
    visit_group(eviction, node, look_at_one, eviction->time->now);
}

static void reconsider_one(struct eviction *eviction, struct node *node, int64_t when)
{
    (void)when;
    order_reconsider(&eviction->order, node);
}

void eviction_reconsider(struct eviction *eviction, struct node *node)
{
    visit_group(eviction, node, reconsider_one, 0);
}

void eviction_set_body(struct eviction *eviction, struct node *value, struct body *body)
{
    value->body = body;
    names_each (name, value)
        sums_count_open(eviction->index, name, body ? +1 : -1);
    if (!body)
        eviction_reconsider(eviction, value);
}
