/* Adding and removing names, with all that follows: times, inheritance and the order of use. */
#pragma once

#include "eviction/eviction.h"

/* Cannot fail. `name` is from name_new(). */
void add_name(struct eviction *eviction, struct name *name, struct node *directory,
              struct node *node);
/* `taken` is the name that has this text now, or NULL. Its node is deleted. */
int give_name(struct eviction *eviction, struct node *directory, struct span text,
              struct name *taken, struct node *node);
/* The second half of give_name(), for a name that was changed in the tree itself. */
void mark_arrived(struct eviction *eviction, const struct name *name);

/* Once a node is made, written or moved in: its units are being filled. Returns one, or NULL. */
struct node *mark_filled(struct eviction *eviction, struct node *node);

/* Leaves the node to the caller, for node_collect() or node_retire(). */
void remove_name(struct eviction *eviction, struct name *name);
/* Removes a name and all below it, and tells `on_removal`. Returns the number of values gone. */
uint64_t remove_subtree(struct eviction *eviction, struct name *top);
