#include "eviction/order.h"

void order_init(struct order *order)
{
    *order = (struct order){0};
    list_init(&order->nodes);
    order_reconsider_all(order);
}

int64_t order_stamp(struct order *order, int64_t now)
{
    order->last_stamp = max_i64(now, order->last_stamp + 1);
    return order->last_stamp;
}

void order_reconsider_all(struct order *order)
{
    for (int cursor = 0; cursor < CURSOR_COUNT; cursor++)
        order->cursors[cursor] = order->nodes.next;
    order->newest_idle = NULL;
}

static int64_t last_use(struct link *at)
{
    return order_node(at)->used;
}

void order_sort(struct order *order)
{
    list_sort(&order->nodes, last_use);
    order_reconsider_all(order);
}

static int64_t use_at(const struct order *order, struct link *at)
{
    return at == &order->nodes ? NEVER : last_use(at);
}

void order_reconsider(struct order *order, struct node *node)
{
    struct link *at = &node->order;
    const int cursors = node->hot ? COLD_CURSORS : CURSOR_COUNT;
    for (int cursor = 0; link_is_listed(at) && cursor < cursors; cursor++) {
        if (node->used > use_at(order, order->cursors[cursor]))
            continue;
        /* A new unit shares the stamp of its newest file, so step back over equals. */
        while (at->prev != &order->nodes && order_node(at->prev)->used == node->used)
            at = at->prev;
        order->cursors[cursor] = at;
    }
}

void order_insert(struct order *order, struct node *node, struct link *position)
{
    link_after(position, &node->order);
    order_reconsider(order, node);
}

static void move_cursors(struct order *order, const struct link *from, struct link *to)
{
    for (int cursor = 0; cursor < CURSOR_COUNT; cursor++) {
        if (order->cursors[cursor] == from)
            order->cursors[cursor] = to;
    }
}

void order_remove(struct order *order, struct node *node)
{
    if (!link_is_listed(&node->order))
        return;
    move_cursors(order, &node->order, node->order.next);
    if (order->newest_idle == &node->order)
        order->newest_idle = node->order.prev;
    link_remove(&node->order);
}

void order_touch(struct order *order, struct node *node, int64_t now)
{
    if (!link_is_listed(&node->order))
        return;
    order_remove(order, node);
    list_append(&order->nodes, &node->order);
    move_cursors(order, &order->nodes, &node->order);
    node->used = order_stamp(order, now);
    node->use_unsaved = true;
    order->uses_unsaved = true;
}

int64_t order_oldest_use(const struct order *order, enum rank rank)
{
    return use_at(order, order->cursors[rank]);
}
