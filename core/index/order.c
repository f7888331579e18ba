#include "index/order.h"

int64_t order_stamp(struct index *index, int64_t now)
{
    index->last_stamp = max_i64(now, index->last_stamp + 1);
    return index->last_stamp;
}

void order_reconsider(struct index *index, struct node *node)
{
    if (!link_is_listed(&node->order) || node->used > order_oldest_use(index))
        return;
    /* A new unit shares the stamp of its newest file, so step back over equals. */
    struct link *at = &node->order;
    while (at->prev != &index->order && order_node(at->prev)->used == node->used)
        at = at->prev;
    index->order_cursor = at;
}

void order_insert(struct index *index, struct node *node, struct link *position)
{
    link_after(position, &node->order);
    order_reconsider(index, node);
}

void order_remove(struct index *index, struct node *node)
{
    if (!link_is_listed(&node->order))
        return;
    if (index->order_cursor == &node->order)
        index->order_cursor = node->order.next;
    link_remove(&node->order);
}

static void move_to_end(struct index *index, struct node *node, int64_t now)
{
    if (!link_is_listed(&node->order))
        return;
    order_remove(index, node);
    list_append(&index->order, &node->order);
    if (index->order_cursor == &index->order)
        index->order_cursor = &node->order;
    node->used = order_stamp(index, now);
    node->use_unsaved = true;
    index->uses_unsaved = true;
}

void order_touch(struct index *index, struct node *node, int64_t now)
{
    move_to_end(index, node, now);
    if (link_is_listed(&node->memory))
        lru_touch(&index->memory, &node->memory);
    if (!node->in_unit)
        return;
    names_each (name, node) {
        if (unit_around(name))
            move_to_end(index, unit_around(name), now);
    }
}

bool order_is_evictable(const struct node *node)
{
    if (is_value(node))
        return !node->body && !node->pinned && !node->in_unit;
    return !node->directory->unit_has_pin && node->directory->open_below == 0;
}

struct node *order_victim(struct index *index, int64_t latest)
{
    for (; index->order_cursor != &index->order; index->order_cursor = index->order_cursor->next) {
        struct node *node = order_node(index->order_cursor);
        if (node->used > latest)
            break;
        if (order_is_evictable(node))
            return node;
    }
    return NULL;
}

int64_t order_oldest_use(const struct index *index)
{
    return index->order_cursor == &index->order ? NEVER : order_node(index->order_cursor)->used;
}
