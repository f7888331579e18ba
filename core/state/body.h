/* A body is an open value: the state that all its descriptors share.
 *
 * It shows the published value until someone writes. From then until the next publish it is a
 * draft, which readers see but the totals, the memory tier and the manifest do not. A small draft
 * is in RAM, and moves to a new file as it passes the inline threshold. */
#pragma once

#include "disk/value_file.h"
#include "state/cache.h"

/* What describes a value's bytes, and so must reach the disk together with them. */
struct labels {
    uint16_t mode;
    uint32_t uid;
    uint32_t gid;
    int64_t mtime;
    int64_t ctime;
    uint64_t ttl;
    int64_t expires;
    struct blob *xattrs;
};

/* What the body's content is, compared with the published value. */
enum draft {
    DRAFT_NONE,   /* the same */
    DRAFT_EDITED, /* that, with changes */
    DRAFT_FRESH,  /* written from nothing: the value was created or emptied since */
    DRAFT_SPOILED /* fresh, and a write failed, so it must never be published */
};

struct body {
    struct node *node;

    /* Under the cache's lock. */
    struct link link;
    _Atomic uint32_t opens;
    _Atomic uint32_t writers; /* falls under `lock` instead */
    uint32_t inherited[2];    /* the readers and writers among them that an earlier daemon opened */
    struct buffer inherited_writers; /* see engine/handover.c */
    uint64_t charge;                 /* its part of draft_cost */
    int64_t opened_at;
    handle_t unit;   /* for a value that has no name yet: the unit that it will be in, or 0 */
    bool replaces;   /* and whether it will replace a value that is pinned, or in that unit */
    uint64_t credit; /* the size of that value */
    /* A writer may change the labels before or after the bytes. Until it publishes, the manifest
     * gets these, so that a crash cannot leave the new labels on the old bytes. */
    struct labels old_labels;
    bool has_old_labels;

    bool lost; /* it was dropped as damaged, so no fsync may succeed */

    /* Changed under both locks, so read under either. */
    enum draft draft;

    /* Under `lock`. */
    pthread_rwlock_t lock;
    _Atomic uint64_t size;
    struct blob *bytes;        /* all of the content, or NULL */
    uint64_t held;             /* its part of held_by_bodies */
    struct value_file file;    /* open if the content is in a file and was needed */
    struct file_ref *new_file; /* that file, until it is published */
    uint64_t threshold;        /* the inline threshold when it was opened */
    const char *file_suffix;
    bool owns_bytes; /* nobody else has `bytes`, which may be longer than `size` */
    bool verified;
    bool provisional; /* see engine_set_provisional() */
    bool in_place;    /* the node is marked as `editing` */
};

static inline bool is_dirty(const struct body *body)
{
    return body->draft != DRAFT_NONE;
}

static inline bool is_being_written(const struct node *node)
{
    return is_value(node) && node->body && is_dirty(node->body);
}

static inline bool body_in_file(const struct body *body)
{
    return body->file.fd >= 0;
}

static inline struct body *body_acquire(struct body *body)
{
    pthread_rwlock_wrlock(&body->lock);
    return body;
}

static inline void cleanup_body_lock(struct body **body)
{
    pthread_rwlock_unlock(&(*body)->lock);
}

/* Holds the body's lock, for writing, until the end of the scope. */
#define HOLD_BODY(body)                                                                            \
    __attribute__((cleanup(cleanup_body_lock), unused)) struct body *held_body_ = body_acquire(body)

/* Labels: labels.c. These need the cache's lock. */
struct labels labels_of(const struct node *node);
/* Those that belong in the node's row now. */
struct labels labels_to_save(const struct node *node);
/* Call before any label of any node changes. */
void labels_will_change(struct node *node);
/* Lets the present ones through to the manifest, or puts the old ones back. */
void labels_publish(struct index *index, struct body *body);
void labels_revert(struct index *index, struct body *body);
