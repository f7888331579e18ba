/* Finding, making and describing nodes, for this folder and those above. Needs the cache's lock. */
#pragma once

#include "names/names.h"
#include "state/cache.h"

/* entries.c */
/* A directory that can take a name or be searched for it. */
int resolve_directory(const struct cache *cache, handle_t handle, struct span name,
                      struct node **directory);

/* A nameless node for `directory`, or NULL. */
struct node *build_node(struct cache *cache, const struct node *directory,
                        const struct blueprint *blueprint);
/* Builds a node and gives it a name that must be free. */
int make_node(struct cache *cache, struct node *directory, struct span name,
              const struct blueprint *blueprint, struct node **node);
/* -ENOSPC if the directory is in a broken or an interrupted unit. `name` is NULL for a new
 * directory. */
int admit_entry(struct cache *cache, struct node *directory, const struct span *name);
/* -ENOSPC if pinned values leave no room for one more. */
int admit_value(struct cache *cache);

/* attributes.c */
void describe_node(struct cache *cache, struct node *node, struct entry *entry);
void hold_node(struct cache *cache, struct node *node, struct entry *entry);
/* Ends a call that made, moved or relabelled the node, so that a supervised daemon's death cannot
 * undo that in silence. A file is then dropped. A directory or a pinned file is worth too much for
 * that, so this commits it, which lets go of the lock. */
void secure_change(struct cache *cache, const struct node *node);
void describe_value(const struct cache *cache, const struct node *value, struct ebbfs_info *info);
