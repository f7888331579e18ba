#include "eviction/eviction.h"

#include "index/tree.h"

void eviction_init(struct eviction *eviction)
{
    order_init(&eviction->order);
    list_init(&eviction->units_to_review);
}

void eviction_use(struct eviction *eviction, struct node *node, int64_t when)
{
    order_touch(&eviction->order, node, when);
    tier_touch(eviction->memory, node);
    if (!node->in_unit)
        return;
    names_each (name, node) {
        if (unit_around(name))
            order_touch(&eviction->order, unit_around(name), when);
    }
}

void eviction_set_body(struct eviction *eviction, struct node *value, struct body *body)
{
    tree_set_body(value, body);
    if (body)
        return;
    order_reconsider(&eviction->order, value);
    names_each (name, value) {
        if (unit_around(name))
            order_reconsider(&eviction->order, unit_around(name));
    }
}
