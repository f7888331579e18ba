/* The order in which values would be evicted, without evicting them. */
#pragma once

#include "eviction/eviction.h"

/* The value or unit whose eviction takes a value. */
struct turn {
    const struct node *victim;
    enum rank rank;
};

typedef void value_visitor(void *context, const struct turn *turn, struct node *value);

/* Leaves out what cannot be evicted, but not units that only have to go quiet first. */
void visit_in_eviction_order(struct eviction *eviction, value_visitor *visit, void *context);
