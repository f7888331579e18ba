#include "eviction/order.h"

void order_init(struct order *order)
{
    *order = (struct order){.cursor = &order->nodes};
    list_init(&order->nodes);
}

int64_t order_stamp(struct order *order, int64_t now)
{
    order->last_stamp = max_i64(now, order->last_stamp + 1);
    return order->last_stamp;
}

void order_reconsider(struct order *order, struct node *node)
{
    if (!link_is_listed(&node->order) || node->used > order_oldest_use(order))
        return;
    /* A new unit shares the stamp of its newest file, so step back over equals. */
    struct link *at = &node->order;
    while (at->prev != &order->nodes && order_node(at->prev)->used == node->used)
        at = at->prev;
    order->cursor = at;
}

void order_insert(struct order *order, struct node *node, struct link *position)
{
    link_after(position, &node->order);
    order_reconsider(order, node);
}

void order_remove(struct order *order, struct node *node)
{
    if (!link_is_listed(&node->order))
        return;
    if (order->cursor == &node->order)
        order->cursor = node->order.next;
    link_remove(&node->order);
}

void order_touch(struct order *order, struct node *node, int64_t now)
{
    if (!link_is_listed(&node->order))
        return;
    order_remove(order, node);
    list_append(&order->nodes, &node->order);
    if (order->cursor == &order->nodes)
        order->cursor = &node->order;
    node->used = order_stamp(order, now);
    node->use_unsaved = true;
    order->uses_unsaved = true;
}

bool order_is_evictable(const struct node *node)
{
    if (is_value(node))
        return !node->body && !node->pinned && !node->in_unit;
    return !node->directory->unit_has_pin && node->directory->open_below == 0;
}

struct node *order_victim(struct order *order, int64_t latest)
{
    for (; order->cursor != &order->nodes; order->cursor = order->cursor->next) {
        struct node *node = order_node(order->cursor);
        if (node->used > latest)
            break;
        if (order_is_evictable(node))
            return node;
    }
    return NULL;
}

int64_t order_oldest_use(const struct order *order)
{
    return order->cursor == &order->nodes ? NEVER : order_node(order->cursor)->used;
}
