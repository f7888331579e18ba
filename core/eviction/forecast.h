/* The order in which values would be evicted, without evicting them. */
#pragma once

#include "eviction/eviction.h"

/* `victim` is the value or unit whose turn it is. Returns false to stop. */
typedef bool value_visitor(void *context, const struct node *victim, struct node *value);

/* Leaves out what cannot be evicted now. */
void visit_in_eviction_order(struct eviction *eviction, value_visitor *visit, void *context);
