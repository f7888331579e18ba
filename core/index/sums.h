/* Each directory's sums of what is below it, so that no question about a unit needs a walk. A
 * change costs one step for each directory above it.
 *
 * A directory counts in its parent only once it is linked. So a load, in which parents may come
 * late or even form a circle, adds to one directory for each name. */
#pragma once

#include "index/index.h"

/* Adds (+1) or takes away (-1) the node's share, around a change to its size or its first name. */
void sums_count_node(struct index *index, const struct node *node, int sign);
/* The same for one name of a value that is open. */
void sums_count_open(struct index *index, const struct name *name, int sign);
void sums_set_known(struct index *index, struct node *directory, bool is_known);

static inline void totals_add(struct ebbfs_totals *totals, struct ebbfs_totals more, int sign)
{
    totals->count += (uint64_t)sign * more.count;
    totals->cost += (uint64_t)sign * more.cost;
}
