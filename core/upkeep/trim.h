/* Trims: evictions that may be long, and so run in short turns at the pace of the disk. */
#pragma once

#include "eviction/forecast.h"
#include "state/cache.h"

/* A trim goes on while any of these is unmet. A zeroed goal is met. */
struct trim_goal {
    bool has_ceiling;
    struct ebbfs_totals ceiling; /* leave at most this */
    int64_t used_by;             /* remove all last used at or before this */
    uint64_t footprint;          /* remove about this much from the disk */
};

/* For a trim that goes by the order of use. Call both off the lock. */
int trim_goal_for(struct cache *cache, enum ebbfs_trim kind, uint64_t amount,
                  struct trim_goal *goal);
/* Visits what trim_oldest() would remove, and returns its totals. This one needs the lock. */
struct ebbfs_totals trim_preview(struct cache *cache, struct trim_goal goal, value_visitor *visit,
                                 void *context);
/* Adds what it removes to `removed`. */
void trim_oldest(struct cache *cache, struct trim_goal goal, enum ebbfs_cause cause,
                 struct ebbfs_totals *removed);
