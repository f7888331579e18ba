/* A body is an open value: the state that all its descriptors share.
 *
 * It shows the published value until someone writes. From then until the next publish it is a
 * draft, which readers see but the totals, the memory tier and the manifest do not. A small draft
 * is in RAM, and moves to a new file as it passes the inline threshold. */
#pragma once

#include "cache/cache.h"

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

struct body {
    struct node *node;

    /* Under the cache's lock. */
    struct link link;
    _Atomic uint32_t opens;
    _Atomic uint32_t writers; /* falls under `lock` instead */
    uint64_t charge;          /* its part of draft_cost */
    uint64_t credit;          /* the size of a pinned value that it will replace */
    /* A writer may change the labels before or after the bytes. Until it publishes, the manifest
     * gets these, so that a crash cannot leave the new labels on the old bytes. */
    struct labels old_labels;
    bool has_old_labels;

    bool lost;    /* it was dropped as damaged, so no fsync may succeed */
    bool overdue; /* its ttl ran out while a writer had it open */

    /* Changed under both locks, so read under either. */
    bool dirty;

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
    bool fresh;       /* created or emptied since its last publish */
    bool spoiled;     /* fresh, and a write failed */
    bool provisional; /* see engine_set_provisional() */
    bool in_place;    /* the node is marked as `editing` */
};

static inline bool is_being_written(const struct node *node)
{
    return is_value(node) && node->body && node->body->dirty;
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

/* Opening and closing: body.c. The first three need the cache's lock. */
/* Makes `memory`, from malloc, the body of a new node, with one writer. */
void body_begin(struct cache *cache, struct body *memory, struct node *value);
/* The first half of an open. Returns 1 if body_finish_open() must follow, off the lock. */
int body_start_open(struct cache *cache, struct node *value, uint32_t flags, struct opened *opened);
/* Closes every body without publishing. Returns false if a file may be half edited. */
bool body_abandon_all(struct cache *cache);
int body_finish_open(struct cache *cache, uint32_t flags, struct opened *opened);

/* An open value must outlive its key, so it needs its own hold on its bytes: in RAM, or else by a
 * descriptor. Small values always use RAM, and larger ones until they take 16 MiB together. This
 * books `size` bytes for the body, or returns false and books none. Needs the body's lock. */
bool body_may_hold(struct cache *cache, struct body *body, uint64_t size);
/* Moves the body's bytes to a file, unless it may hold them. Needs the body's lock. */
void body_limit_memory(struct cache *cache, struct body *body);

/* Bringing the published value in from the disk tier: fetch.c. These need the body's lock. */
int body_fetch(struct cache *cache, struct body *body, uint32_t flags);
/* Drops the value if `result` is -EBADMSG, and returns `instead` then, else `result`. */
int body_check_damage(struct cache *cache, struct body *body, int result, int instead);

/* Publishing: publish.c. These need the body's lock. */
struct publication {
    struct blob *bytes; /* for the manifest, the memory tier or both */
    struct blob *sums;  /* if it is in a file */
};
/* The slow half, off the cache's lock. */
int publication_prepare(struct cache *cache, struct body *body, struct publication *publication);
/* Under the cache's lock, on a node that has a name. Drops the value if it fails. */
int publication_install(struct cache *cache, struct body *body, struct publication *publication);
void publication_free(struct publication *publication);
/* What the last writer's close does. */
void body_conclude(struct cache *cache, struct body *body);

/* Labels: labels.c. These need the cache's lock. */
struct labels labels_of(const struct node *node);
/* Those that belong in the node's row now. */
struct labels labels_to_save(const struct node *node);
/* Call before any label of any node changes. */
void labels_will_change(struct node *node);
/* Lets the present ones through to the manifest, or puts the old ones back. */
void labels_publish(struct index *index, struct body *body);
void labels_revert(struct index *index, struct body *body);

/* Editing: draft.c. These need the body's lock; the second also the cache's. */
int draft_resize(struct cache *cache, struct body *body, uint64_t size);
void draft_set_charge(struct cache *cache, struct body *body, uint64_t charge);
/* Copies the bytes to a new file. */
int draft_move_to_file(struct cache *cache, struct body *body);
/* Closes the file, and has it deleted if it was never published. */
void draft_leave_file(struct cache *cache, struct body *body);
