/* The order of use: one exact LRU list of all values and units.
 *
 * A use takes a stamp: the time in nanoseconds, raised if need be to pass the previous stamp.
 * Stamps never tie, so one number gives both a value's age and its place after a remount.
 *
 * Pinned and open values, and the files of a unit, stay in the list so that they keep their true
 * place. A cursor marks how far the list is known to hold no victim, so each of them is passed
 * over once, not once for each eviction. Whatever ends a protection calls order_reconsider(). */
#pragma once

#include "index/index.h"

struct order {
    struct link nodes; /* least recently used first */
    struct link *cursor;
    int64_t last_stamp;
    bool uses_unsaved;
};

void order_init(struct order *order);
int64_t order_stamp(struct order *order, int64_t now);

/* Lists the node, whose `used` is set, straight after `position`. */
void order_insert(struct order *order, struct node *node, struct link *position);
/* Does nothing to a node that is not listed. */
void order_remove(struct order *order, struct node *node);

/* Makes a listed node the most recently used. */
void order_touch(struct order *order, struct node *node, int64_t now);
void order_reconsider(struct order *order, struct node *node);

/* Whether an eviction may take this value or unit, as a whole. */
bool order_is_evictable(const struct node *node);
/* The least recently used node that is evictable, if its last use was at or before `latest`. */
struct node *order_victim(struct order *order, int64_t latest);
/* No victim was used before this time. NEVER if there is none. */
int64_t order_oldest_use(const struct order *order);

static inline struct node *order_node(struct link *at)
{
    return container_of(at, struct node, order);
}
