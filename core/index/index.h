/* The index: every name, attribute and order of use, in RAM. Lookups, misses and the choice of a
 * victim never touch the disk. It does no I/O and no locking.
 *
 * This file has the nodes' life and the list of what the manifest has yet to hear. Its siblings
 * keep the names (tree.h) and the ttls (expiry.h). */
#pragma once

#include "base/table.h"
#include "ebbfs.h"
#include "index/ledger.h"

/* What the manifest has yet to hear. Intrusive, so that a removal never needs memory, and a
 * node that changes many times between two commits is written once. */
struct changes {
    struct node *first;
    struct node **end;
    struct link dead_names;
    struct file_ref *doomed_files; /* to delete once no committed row names them */
    uint64_t count;                /* of nodes and dead names */
    uint64_t bytes;                /* of their new inline values and their extended data */
    uint64_t doomed_bytes;
    bool settings;
    bool wipe; /* every stored row is dead */
};

struct index {
    struct node *root;
    struct table names;
    uint64_t seed;
    uint64_t path_seed; /* see path_hash.h; it is saved along with any such hashes */
    struct pool pool;
    uint64_t next_node_id;
    uint64_t next_name_id;

    struct buffer expiry_heap;
    struct changes changes;
    struct ledger *ledger; /* NULL but for a supervised mount */

    struct ebbfs_totals totals;  /* published values that have a name */
    struct ebbfs_totals kept;    /* values that pins protect, published or not */
    struct ebbfs_totals filling; /* values in units that are being filled, published or not */
    struct ebbfs_totals hot; /* hot values outside units and pins, and the values in hot units */
    uint64_t inline_cost;
    uint64_t symlinks;
    uint64_t to_upload; /* values with a name and that flag */
    uint64_t bulk;      /* node_bulk() of all that has a name */
};

void index_init(struct index *index);
void index_free(struct index *index);

/* A node without a name, or NULL. Give it one, or pass it to node_collect(). */
struct node *node_new(struct index *index, uint32_t mode);
/* Allocates them on first need; NULL if that fails. */
struct extras *node_extras(struct node *node);

/* Publishes content, taking over `file` (NULL: inline) and `bytes`. A file needs extras, and the
 * value must not be in the memory tier. */
void node_set_content(struct index *index, struct node *node, uint64_t size, struct file_ref *file,
                      struct blob *bytes);
/* Takes over the reference. The node must have extras. */
void node_set_xattrs(struct index *index, struct node *node, struct blob *xattrs);
/* Adds (+1) or takes away (-1) its part of the totals, around a change to that part. */
void node_tally(struct index *index, const struct node *node, int sign);

/* Counts one more reference from the kernel. */
void node_hold(struct index *index, struct node *node);

/* Queues the node's row for the next commit. */
void node_changed(struct index *index, struct node *node);
/* Takes an open value's row out of the manifest until its next publish. */
void node_withdraw(struct index *index, struct node *value);
/* Makes a nameless node gone, though it may still be held or open. May free it. */
void node_retire(struct index *index, struct node *node);
/* Frees the node if nothing needs it any more. */
void node_collect(struct index *index, struct node *node);

/* Queues a file for deletion after the next commit. Accepts NULL. */
void index_doom_file(struct index *index, struct file_ref *file);
/* Takes the oldest changed node off the list, or returns NULL. */
struct node *index_next_changed(struct index *index);
bool index_has_changes(const struct index *index);

struct file_ref *file_ref_new(struct span name);
void file_ref_free(struct file_ref *file);
