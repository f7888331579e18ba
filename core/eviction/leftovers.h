/* Leftovers: emptied directories, links whose target has gone, and empty kept files.
 *
 * They cost nothing, so no other limit would ever remove them. But programs make their folders once
 * and expect them to stay, so they go only past `leftover_limit`, oldest first. */
#pragma once

#include "eviction/eviction.h"

/* Lists or unlists a node, after any change that may make a difference. */
void leftover_update(struct eviction *eviction, struct node *node);
/* Makes a listed one the newest. */
void leftover_touch(struct eviction *eviction, struct node *node);
/* After a load: puts them in the order of their last change. */
void leftovers_sort(struct eviction *eviction);
/* The next one to remove, or NULL if the limit holds or all are open. */
struct node *next_leftover(struct eviction *eviction);
