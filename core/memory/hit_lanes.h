/* Memory hits in the library that take no lock.
 *
 * With a lock, two threads that only read would be slower than one. But a hit changes nothing
 * except the order of use. So while nobody is changing the index, threads read it side by side,
 * each in a lane where it writes down its uses. Whoever takes the cache's lock closes the lanes and
 * applies those uses first, in order of time, which keeps the LRU exact. Only a memory hit opens
 * the lanes again, so a cache that is mostly written, or is mounted, pays nothing. */
#pragma once

#include <sched.h>

#include "base/timeline.h"
#include "index/index.h"

enum {
    LANE_COUNT = 8,
    USES_PER_LANE = 128
};

struct noted_use {
    struct node *node;
    int64_t time;
};

struct hit_lane {
    _Atomic bool occupied;
    uint32_t count;
    struct noted_use uses[USES_PER_LANE]; /* which also keep lanes off each other's cache lines */
};

struct hit_lanes {
    _Atomic enum {
        LANES_CLOSED,
        LANES_PAUSED,
        LANES_OPEN
    } state;
    int64_t open_until; /* something expires then */
    struct noted_use merged[LANE_COUNT * USES_PER_LANE];
    struct hit_lane lanes[LANE_COUNT];
};

/* The value, or NULL if the caller must take the lock after all. If `is_full` comes back set, the
 * caller should collect the uses. */
struct blob *lanes_get(struct hit_lanes *lanes, const struct index *index,
                       const struct timeline *timeline, struct span key, bool *is_full);

/* The rest need the cache's lock. */
void lanes_open(struct hit_lanes *lanes, int64_t until);
/* Both move the noted uses to `merged`, latest first, and return their number. lanes_collect()
 * leaves the lanes open: readers never look at the order of use, so they can carry on while the
 * uses are applied. */
size_t lanes_close(struct hit_lanes *lanes);
size_t lanes_collect(struct hit_lanes *lanes);

/* A reader and a closer wait for each other only for a few memory accesses, so this spins at first.
 * If the wait goes on, the other has lost its CPU, and this gives way. */
static inline void back_off(uint32_t *attempts)
{
    if (++*attempts > 4096)
        sched_yield();
}
