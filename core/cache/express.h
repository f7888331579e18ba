/* The express lanes: memory hits that do not take the cache's lock.
 *
 * A hit changes nothing but the order of use. So while nobody is changing the index, threads read
 * it side by side, each in a lane where it writes down its uses. Whoever takes the lock closes the
 * lanes and applies those uses first, in order of time, which keeps the LRU exact. Only a memory
 * hit opens the lanes again, so a cache that is mostly written, or is mounted, pays nothing. */
#pragma once

#include "index/index.h"

struct cache;

enum {
    EXPRESS_LANES = 8,
    USES_PER_LANE = 128
};

struct express_use {
    struct node *node;
    int64_t time;
};

struct express_lane {
    _Atomic bool occupied;
    uint32_t count;
    struct express_use uses[USES_PER_LANE]; /* which also keep lanes off each other's cache lines */
};

struct express {
    _Atomic enum {
        LANES_CLOSED,
        LANES_PAUSED,
        LANES_OPEN
    } state;
    int64_t open_until; /* something expires then */
    bool wanted;        /* open them as the lock is released */
    struct express_use merged[EXPRESS_LANES * USES_PER_LANE];
    struct express_lane lanes[EXPRESS_LANES];
};

/* The value, or NULL if the caller must take the lock after all. */
struct blob *express_get(struct cache *cache, struct span key);

/* The first thing to do with the lock, and the last. */
void express_close(struct cache *cache);
void express_open_if_wanted(struct cache *cache);
