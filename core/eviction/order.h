/* The order of use: one exact LRU list of all values and units.
 *
 * A use takes a stamp: the time in nanoseconds, raised if need be to pass the previous stamp.
 * Stamps never tie, so one number gives both a value's age and its place after a remount.
 *
 * Not everything in the list is as ready to go: see enum rank. Moving nodes between lists as their
 * rank changed would lose their true place, and searching from the start for each victim would be
 * quadratic. So each rank has a cursor, before which the list is known to hold nothing of that rank
 * or a lower one. Whatever lowers a node's rank calls order_reconsider(). */
#pragma once

#include "index/index.h"

/* Victims are taken from the lowest rank that has any; see choice.h. */
enum rank {
    RANK_IDLE,       /* neither used nor looked at within `grace` */
    RANK_RECENT,     /* any other ordinary value or unit */
    RANK_KEPT,       /* a `keep` rule matches it */
    RANK_KEPT_EMPTY, /* the same, and evicting it would free no bytes */
    RANK_PROTECTED   /* never a victim: open, pinned, a unit's file, or a unit being filled */
};

/* After a cursor for each rank come two more, before which there is nothing cold of that rank. */
enum {
    COLD_CURSORS = RANK_PROTECTED,
    CURSOR_COUNT = COLD_CURSORS + RANK_RECENT + 1
};

struct order {
    struct link nodes; /* least recently used first */
    struct link *cursors[CURSOR_COUNT];
    struct link *newest_idle; /* where the search for that goes on; NULL to start it again */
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
void order_reconsider_all(struct order *order);
/* After stamps were set by other means. */
void order_sort(struct order *order);

/* Nothing of this rank or a lower one was used before this time. NEVER if there is none. */
int64_t order_oldest_use(const struct order *order, enum rank rank);

static inline struct node *order_node(struct link *at)
{
    return container_of(at, struct node, order);
}
