/* Whether this unit's eviction is the last one that the value waits for. */
#include "eviction/forecast.h"

#include "index/tree.h"

static bool leaves_with(const struct node *value, const struct node *unit)
{
    if (value->kept || value->body)
        return false;
    names_each (name, value) {
        const struct node *other = unit_around(name);
        if (other && other != unit && (other->used > unit->used || !order_is_evictable(other)))
            return false;
    }
    return true;
}

static const struct name *first_name_in(const struct node *value, const struct node *unit)
{
    const struct name *name = value->names;
    while (unit_around(name) != unit)
        name = name->next_link;
    return name;
}

void visit_in_eviction_order(struct eviction *eviction, value_visitor *visit, void *context)
{
    list_each (at, &eviction->order.nodes) {
        struct node *victim = order_node(at);
        if (!order_is_evictable(victim))
            continue;
        if (is_value(victim) && !visit(context, victim, victim))
            return;
        tree_each (name, victim) {
            struct node *value = name->node;
            if (is_value(value) && name == first_name_in(value, victim) &&
                leaves_with(value, victim) && !visit(context, victim, value))
                return;
        }
    }
}
