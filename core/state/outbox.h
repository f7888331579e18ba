/* What calls leave for the shared tier's threads: values to upload, and names not to fetch.
 *
 * A value's `to_upload` is saved in its row, and is the truth. The queue only gives the order. So
 * whatever fails is simply taken off it, and put back by a later pass over the index. All of this
 * needs the cache's lock, and does nothing in a cache that has no shared tier. */
#pragma once

#include <pthread.h>

#include "index/index.h"

struct cache;

/* Programs often rename, label or delete a file just after they close it. */
#define REST_BEFORE_UPLOAD (500 * MILLISECOND)

struct parcel {
    handle_t value;
    int64_t due; /* on clock_steady() */
};

struct outbox {
    _Atomic bool is_open;
    pthread_cond_t wake;
    struct buffer parcels;
    size_t next;
    uint64_t posted; /* ever */
    uint64_t taken;
    uint64_t dropped;
    struct table removed[2]; /* hashes of paths: the newer, and the older */
};

void outbox_init(struct outbox *outbox);
void outbox_destroy(struct outbox *outbox);

/* A value has new bytes, labels or a new name, or a directory is new or has moved. */
void outbox_offer(struct cache *cache, struct node *node);
/* Puts a value that has `to_upload` on the queue, unless it is there. */
void outbox_post(struct cache *cache, struct node *value);
/* Ends its wait, and says whether the shared tier now has it. */
void outbox_settle(struct cache *cache, struct node *value, bool is_shared);
/* For a change of `shared`. The new tier has nothing yet, and gets what is still to upload. */
void outbox_forget_tier(struct cache *cache);
/* NULL if the queue is empty. */
const struct parcel *outbox_peek(const struct outbox *outbox);
/* The first parcel's value, or NULL if that needs no upload any more. */
struct node *outbox_take(struct cache *cache);

/* Call before a caller's own removal or renaming of the name. It covers all that is below. */
void outbox_note_removed(struct cache *cache, const struct name *top);
void outbox_note_removed_key(struct cache *cache, struct span key);
bool outbox_was_removed(const struct outbox *outbox, uint64_t path);
