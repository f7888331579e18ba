/* What a node inherits from the directories above it: pins, units and ttls.
 *
 * These are kept on each node, so that asking is O(1) at any depth. The price is a walk when a
 * directory's inheritance changes. An ordinary rename changes none, and walks nothing. */
#pragma once

#include "eviction/eviction.h"

/* Call before a name is detached or repointed. */
void disinherit(struct eviction *eviction, const struct name *name);
/* Derives the node's inheritance anew, and that of all below it, after a change to its names or
 * its own settings. It also enters or leaves the totals and the order of use here. */
void inherit(struct eviction *eviction, struct node *node);
/* Finishes the work on units that the calls above put off. Call once a change is complete. */
void review_units(struct eviction *eviction);

/* The ttl that the value gets at a publish, or EBBFS_NONE. */
uint64_t inherited_ttl(const struct node *value);
