/* Names: (directory, text) to node. Only the links between them change here. After a change,
 * the caller passes each node concerned to inherit(), in eviction/inheritance.h. */
#pragma once

#include "index/index.h"

/* A place in a directory that stays valid while entries come and go. */
struct cursor {
    struct link link;
    struct node *directory;
    struct link *at;
    uint64_t end; /* names from this id on are newer than the listing, and left out */
    bool renews;  /* the kernel is to drop its copy of the listing for this one */
};

struct name *tree_find(const struct index *index, const struct node *directory, struct span text);

/* These follow a path, from a directory or from the root. */
struct name *tree_walk_from(const struct index *index, const struct node *directory,
                            struct span path);

static inline struct name *tree_walk(const struct index *index, struct span path)
{
    return tree_walk_from(index, index->root, path);
}

/* A name with room reserved for it, so that attaching cannot fail. Or NULL. Free it if unused. */
struct name *name_new(struct index *index, struct span text);
void tree_attach(struct index *index, struct name *name, struct node *directory, struct node *node);
/* Frees the name. */
void tree_detach(struct index *index, struct name *name);
/* Leads the name to another node. It keeps its place in the directory. */
void tree_repoint(struct index *index, struct name *name, struct node *node);

/* NULL for an empty directory and for any other kind of node. */
struct name *tree_first_child(const struct node *node);
/* The next name below `top`, parents first, without recursion. */
struct name *tree_next(const struct node *top, const struct name *name, bool descend);
/* Follows first children down to a name with none. NULL if nothing is below `top`. */
struct name *tree_first_leaf(const struct node *top);
/* The next name below `top`, children first. Start with the first leaf. */
struct name *tree_next_after_children(const struct node *top, const struct name *name);
/* Whether `directory` is `top` or is below it. */
bool tree_contains(const struct node *top, const struct node *directory);
/* Appends the name's path from the root, without a leading slash. */
void tree_path(const struct name *name, struct buffer *path);
/* One of the node's keys, for a message. */
struct shown show_key(const struct node *node);

#define tree_each(name, top)                                                                       \
    for (struct name *name = tree_first_child(top); name; name = tree_next(top, name, true))

void cursor_open(const struct index *index, struct cursor *cursor, struct node *directory);
void cursor_close(struct cursor *cursor);
/* Moves to the first name whose id is above `id`, and returns it, or NULL. */
struct name *cursor_seek(struct cursor *cursor, uint64_t id);
