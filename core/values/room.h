/* Whether a write fits under the limits, and waiting until it does.
 *
 * Nearly everything in a cache can be evicted to make room. What cannot is pinned, or is being
 * written, or is in a unit that is being filled. The last kind ends by itself within seconds, so a
 * write waits for it rather than fail. */
#pragma once

#include "state/body.h"

enum room {
    ROOM_ENOUGH,
    ROOM_CROWDED,    /* other units that are being filled leave too little */
    ROOM_DISK_FULL,  /* waiting may help with this one too */
    ROOM_TOO_LARGE,  /* the value alone passes cost_limit */
    ROOM_OUTGROWN,   /* its unit does */
    ROOM_PINNED,     /* pins leave too little */
    ROOM_DRAFTS,     /* other values that are being written do */
    ROOM_BROKEN_UNIT /* see eviction/filling.h */
};

/* These need the cache's lock. */
/* Promises room for the body at `size` bytes, so that its publish cannot fail. It evicts nothing
 * until then: a value that turns out too large must not have emptied the cache first. */
enum room room_reserve(struct cache *cache, struct body *body, uint64_t size);
/* Whether count_limit has room for one more value in this unit, which may be NULL. */
enum room room_for_one_more(struct cache *cache, struct node *unit);

/* The unit that the body's value is in, or will be in; or NULL. It is being filled from now on. */
struct node *room_unit_of(struct cache *cache, const struct body *body);
/* Waits for a moment, without the lock, if that can help. Start with a `deadline` of 0. */
bool room_await(struct cache *cache, enum room room, struct node *unit, int64_t *deadline);
/* Logs why a write is refused, and breaks its unit. Returns -ENOSPC. */
int room_refuse(struct cache *cache, enum room room, struct node *unit, const char *key);
