/* Adding and removing names, with all that follows from it. Needs the cache's lock. */
#pragma once

#include "cache/cache.h"

/* A directory that can take a name or be searched for it. */
int resolve_directory(const struct ebbfs *cache, handle_t handle, struct span name,
                      struct node **directory);

/* A nameless node for `directory`, or NULL. */
struct node *build_node(struct ebbfs *cache, const struct node *directory,
                        const struct blueprint *blueprint);
/* Builds a node and gives it a name that must be free. */
int make_node(struct ebbfs *cache, struct node *directory, struct span name,
              const struct blueprint *blueprint, struct node **node);
/* -ENOSPC if pinned values leave no room for one more. */
int admit_value(struct ebbfs *cache);

void add_name(struct ebbfs *cache, struct name *name, struct node *directory, struct node *node);
/* These two leave the old node to the caller, for node_collect() or node_retire(). */
void remove_name(struct ebbfs *cache, struct name *name);
void repoint_name(struct ebbfs *cache, struct name *name, struct node *node);
/* The second half of add_name(), for a name that was changed in the tree itself. */
void mark_arrived(struct ebbfs *cache, const struct name *name);

/* attributes.c */
void describe_node(const struct ebbfs *cache, const struct node *node, struct entry *entry);
void hold_node(const struct ebbfs *cache, struct node *node, struct entry *entry);
void describe_value(const struct node *value, struct ebbfs_info *info);
/* One of the node's keys, for a message. */
struct shown show_key(const struct node *node);
