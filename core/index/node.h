/* What the index knows of each file, directory and link: a node, and the names that lead to it.
 *
 * A million keys must fit in 256 MB, so a node holds only what every node needs. The rest hangs
 * off `extras`, `directory` and `body`. The cache's lock guards every field. */
#pragma once

#include <sys/stat.h>

#include "base/blob.h"
#include "base/list.h"
#include "base/numbers.h"
#include "base/text.h"
#include "ebbfs.h"

enum {
    ROOT_ID = 1,
    NAME_LIMIT = 255
};
/* Each change to a value's names walks them all, so evicting it is quadratic in this. */
enum {
    LINK_LIMIT = 8192
};

struct name {
    struct name *next_link; /* the node's next name */
    struct link sibling;    /* in the parent's `children` */
    uint64_t id;            /* its row; also its readdir position, as siblings' ids rise */
    /* What a lookup reads is together, from here on. */
    struct node *node;
    struct node *parent;
    /* The node's bytes if it is in the memory tier, so that a hit need not visit the node. */
    struct blob *resident_bytes;
    uint8_t length;
    bool changed : 1;
    bool stored : 1; /* the manifest may have its row */
    bool is_companion : 1;
    char text[]; /* ends in a NUL */
};

/* A file in the store that holds, or held, one large value. */
struct file_ref {
    struct file_ref *next_doomed;
    uint64_t size;
    struct blob *unsaved_sums; /* its checksums, until the manifest has them */
    char name[];
};

struct extras {
    struct node *node;
    struct link leftover;  /* see eviction/leftovers.h */
    struct file_ref *file; /* NULL: the value is inline */
    struct blob *xattrs;
    struct blob *target;  /* of a symlink */
    struct blob *decoded; /* what a codec made of the value, while it is in the memory tier */
    uint64_t ttl;         /* set on this very node, or EBBFS_NONE */
    int64_t expires;
    uint32_t expiry_slot; /* in the expiry heap, from 1 */
    uint32_t device;
};

/* What is below a directory, at any depth; see sums.h. */
struct sums {
    struct ebbfs_totals
        values;     /* published or not; one with several names counts under the first */
    uint64_t open;  /* names of open values */
    uint64_t known; /* directories with `is_known`, itself included */
};

struct directory {
    struct node *node;
    struct link children;
    struct link cursors;
    uint32_t subdirectories;
    struct sums below;

    /* Derived from the path to the root; see eviction/inheritance.h. */
    uint64_t ttl;
    struct node *unit;          /* the unit that this directory is, or is in */
    struct blob *rule_state;    /* see rules/rules.h */
    const struct rule *sharing; /* the last `local` or `share` that matches here or above */
    struct link review;
    bool derives_anew : 1; /* what that review is for */
    bool checks_pins : 1;
    bool is_listed : 1; /* any listing that the kernel has kept is up to date */
    bool ttl_is_by_rule : 1;
    bool unit_has_pin : 1;
    bool is_known : 1; /* a rule or an xattr says whether it is a unit */
    /* These are never cleared: they only save work. */
    bool may_hold_evidence : 1;
    bool may_hold_companions : 1;

    int64_t shared_at; /* when the shared tier last got it, by the wall clock */

    /* Of a unit; see eviction/filling.h. */
    struct link filling;
    int64_t filled_at;
    int64_t waited_at;
    int64_t broken_at;
};

/* A value's life. Other kinds of node are PUBLISHED from the start.
 *
 *              create
 *                |
 *                v      close or fsync                  commit
 *               NEW  ------------------->  PUBLISHED ------------> PUBLISHED, committed
 *          being written                   (unsaved)  <-----------   (stored, not unsaved)
 *                |                           |    ^   written, and         |
 *                |     its ttl runs out, or  |    |   published again      |
 *                |     it is renamed, while  v    |                        |
 *                |     it is being written  WITHDRAWN                      |
 *                |                           |                             |
 *                +---------------------------+------------> GONE <---------+
 *                       evicted, or deleted and let go        |
 *                                                             v
 *                                           freed, once it is closed and its row is deleted
 *
 * "Being written" is no state of the node: the new bytes are a draft in its body (state/body.h),
 * and the node goes on describing the last publish. */
enum life {
    LIFE_NEW,       /* never published: it has no row, and is not in the totals */
    LIFE_PUBLISHED, /* it has a row, or gets one with the next commit */
    LIFE_WITHDRAWN, /* still counted, but its row is deleted: after a crash it must be absent */
    LIFE_GONE       /* it has no name, no bytes and no file */
};

/* Whenever the cache's lock is free:
 * - `linked` is set exactly if the node has a name or is the root. A GONE node has no name.
 * - A directory has at most one name, and following parents leads to the root.
 * - A value that is NEW or WITHDRAWN and has a name is open, and `has_writer` implies `body`.
 * - `order` is listed exactly if the node is linked and is a value or a unit.
 * - `memory` is listed only if the value is linked and has `bytes`. Otherwise `bytes` is set only
 *   while it is the sole copy: the value is inline and `unsaved`.
 * - `pin` implies `pinned`, which implies `kept`.
 * - A node is `changed` if its row, or a row of one of its names, is out of date. The exceptions
 * are `used` and `atime`, while `use_unsaved` is set, and labels that a writer holds back. */
struct node {
    struct blob *bytes;
    struct link order;  /* by use; see eviction/order.h */
    struct link memory; /* by use; see memory/tier.h */
    int64_t used;       /* a stamp; see eviction/order.h */
    int64_t looked;     /* when its attributes were last given out */
    uint64_t size;      /* as last published */

    uint16_t mode;
    uint16_t links;
    uint8_t life : 2; /* enum life */

    /* Saved in its row. */
    bool pin : 1;   /* set on this very node */
    bool whole : 1; /* a directory whose child directories are units */
    bool unpin : 1; /* these three are the opposites, set on this very node to overrule a rule */
    bool files : 1;
    bool no_ttl : 1;
    bool broken : 1;      /* a unit in which a write was refused */
    bool had_content : 1; /* a directory that once had an entry, or a link that once had a target */
    bool incomplete : 1;  /* a directory from which ebbfs dropped something */
    bool editing : 1;     /* its file may differ from its checksums; see commit/recover.c */

    bool hot : 1;       /* a value or a unit; see eviction/adaptive.h */
    bool to_upload : 1; /* the shared tier lacks it as it is now; see state/outbox.h */
    bool is_shared : 1; /* it was uploaded, or fetched, as it is now */

    /* Derived from its names; see eviction/inheritance.h. */
    bool linked : 1;
    bool pinned_by_rule : 1;
    bool keep : 1; /* a `keep` rule reaches it */
    bool keep_if_empty : 1;
    bool has_relatives : 1; /* may be set in error; see eviction/companions.h */
    bool pinned : 1;        /* by an xattr or a rule, here or above */
    bool kept : 1;          /* pinned, or in a unit or among relatives with a pin */
    bool in_unit : 1;       /* one of its names is in a unit */

    /* How it stands with the manifest. */
    bool changed : 1;     /* it is on the list of changes */
    bool stored : 1;      /* the manifest may have its row */
    bool unsaved : 1;     /* the manifest lacks its bytes or checksums */
    bool use_unsaved : 1; /* the manifest has an older `used` */

    /* How it stands with its users. */
    bool has_writer : 1; /* it is open for writing, or its last writer has yet to publish */
    bool paged : 1;      /* the kernel may hold pages of it */
    bool inherited : 1;  /* the kernel knew it before this daemon started */
    bool stale : 1;      /* the kernel was told to forget its attributes, and has not asked since */

    bool queued : 1;    /* in the outbox */
    bool is_pulled : 1; /* and not used since */

    bool reached : 1; /* scratch for a walk, which must clear it again */

    struct name *names;
    union {
        struct directory *directory;
        struct body *body; /* of a value, while it is open */
    };
    struct extras *extras;
    struct node *next_changed;

    uint64_t id;     /* its row and inode number; 0 while the slot is free */
    int64_t written; /* the stamp of its last publish */
    int64_t atime;
    int64_t mtime;
    int64_t ctime;
    uint32_t uid;
    uint32_t gid;
    uint32_t holds;      /* references from the kernel */
    uint32_t generation; /* tells this node's handle from earlier ones to the same slot */
};

static inline void node_prefetch(const struct node *node)
{
    __builtin_prefetch(&node->order, 1);
    __builtin_prefetch(&node->mode, 1);
    __builtin_prefetch(&node->atime, 1);
}

static inline bool is_value(const struct node *node)
{
    return S_ISREG(node->mode);
}

static inline bool is_directory(const struct node *node)
{
    return S_ISDIR(node->mode);
}

static inline bool is_published(const struct node *node)
{
    return node->life == LIFE_PUBLISHED || node->life == LIFE_WITHDRAWN;
}

static inline bool is_gone(const struct node *node)
{
    return node->life == LIFE_GONE;
}

static inline bool is_unit(const struct node *node)
{
    return is_directory(node) && node->directory->unit == node;
}

static inline bool is_open(const struct node *node)
{
    if (is_directory(node))
        return !list_is_empty(&node->directory->cursors);
    return node->body != NULL;
}

static inline struct file_ref *file_of(const struct node *node)
{
    return node->extras ? node->extras->file : NULL;
}

static inline int64_t expiry_of(const struct node *node)
{
    return node->extras ? node->extras->expires : NEVER;
}

static inline uint64_t own_ttl(const struct node *node)
{
    return node->extras ? node->extras->ttl : EBBFS_NONE;
}

static inline bool has_own_ttl(const struct node *node)
{
    return node->no_ttl || own_ttl(node) != EBBFS_NONE;
}

static inline bool is_kept_by_rule(const struct node *value)
{
    return value->keep || (value->keep_if_empty && value->size == 0);
}

/* Extended data and a link's target stay in RAM. Bulk is what they take beyond a node's allowance,
 * and is limited for the cache as a whole. */
static inline uint64_t bulk_of(uint64_t size)
{
    return excess(size, 256);
}

static inline uint64_t node_bulk(const struct node *node)
{
    const struct extras *extras = node->extras;
    return extras ? bulk_of(blob_span(extras->xattrs).size + blob_span(extras->target).size) : 0;
}

/* Of a directory. NULL for the root and for a removed one. */
static inline struct node *parent_of(const struct node *directory)
{
    return directory->names ? directory->names->parent : NULL;
}

/* The unit that this name is inside, or NULL. */
static inline struct node *unit_around(const struct name *name)
{
    return name->parent->directory->unit;
}

/* And not by an `evict` xattr on its parent. */
static inline bool is_unit_by_rule(const struct node *unit)
{
    return !parent_of(unit) || !parent_of(unit)->whole;
}

static inline struct span name_span(const struct name *name)
{
    return (struct span){name->text, name->length};
}

#define names_each(name, node) for (struct name *name = (node)->names; name; name = name->next_link)
