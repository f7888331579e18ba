/* A cache's own time, from which every age and ttl comes.
 *
 * The wall clock can be set back, which would lengthen lives, or forward, which would end them.
 * So a cache counts the time that really passes. That starts out equal to the wall clock. When the
 * wall clock is set, the two part by `lead`, which the store keeps: no stored time has to change,
 * and a time is turned into the wall clock's only to be shown. */
#pragma once

#include <stdbool.h>

#include "base/clock.h"
#include "base/numbers.h"

/* No lead is larger, so that no sum with one overflows. */
#define LEAD_LIMIT (INT64_MAX / 4)

struct timeline {
    int64_t origin; /* its time when clock_elapsed() was 0 */
    int64_t lead;   /* how far it is ahead of the wall clock */
};

/* One instant, by both clocks. */
struct moment {
    int64_t now;  /* on the timeline, for ages and ttls */
    int64_t wall; /* for the times of files */
};

/* Carries on from the stored `lead`. `latest` is the latest time that it is known to have shown. */
void timeline_resume(struct timeline *timeline, int64_t latest);
/* Takes readings of both clocks. Returns true if the lead has changed. */
bool timeline_follow(struct timeline *timeline, int64_t now, int64_t wall);

static inline int64_t timeline_now(const struct timeline *timeline)
{
    return timeline->origin + clock_elapsed();
}

static inline int64_t timeline_to_wall(const struct timeline *timeline, int64_t time)
{
    int64_t wall;
    return time == NEVER || __builtin_sub_overflow(time, timeline->lead, &wall) ? NEVER : wall;
}

static inline int64_t timeline_from_wall(const struct timeline *timeline, int64_t wall)
{
    int64_t time;
    return __builtin_add_overflow(wall, timeline->lead, &time) ? NEVER : time;
}
