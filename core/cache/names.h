/* Adding and removing names, with all that follows from it. Needs the cache's lock. */
#pragma once

#include "cache/cache.h"

/* A directory that can take a name or be searched for it. */
int resolve_directory(const struct cache *cache, handle_t handle, struct span name,
                      struct node **directory);

/* A nameless node for `directory`, or NULL. */
struct node *build_node(struct cache *cache, const struct node *directory,
                        const struct blueprint *blueprint);
/* Builds a node and gives it a name that must be free. */
int make_node(struct cache *cache, struct node *directory, struct span name,
              const struct blueprint *blueprint, struct node **node);
/* -ENOSPC if pinned values leave no room for one more. */
int admit_value(struct cache *cache);

/* `taken` is the name that has this text now, or NULL. Its node is deleted. */
int give_name(struct cache *cache, struct node *directory, struct span text, struct name *taken,
              struct node *node);
/* Leaves the node to the caller, for node_collect() or node_retire(). */
void remove_name(struct cache *cache, struct name *name);
/* The second half of give_name(), for a name that was changed in the tree itself. */
void mark_arrived(struct cache *cache, const struct name *name);

/* attributes.c */
void describe_node(const struct cache *cache, struct node *node, struct entry *entry);
void hold_node(const struct cache *cache, struct node *node, struct entry *entry);
void describe_value(const struct cache *cache, const struct node *value, struct ebbfs_info *info);
/* One of the node's keys, for a message. */
struct shown show_key(const struct node *node);
