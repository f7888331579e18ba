#include "base/timeline.h"

#include <stdlib.h>

/* Two clocks are never read at the same instant, so a smaller difference is not a step. */
#define SMALLEST_STEP (100 * MILLISECOND)

void timeline_resume(struct timeline *timeline, int64_t latest)
{
    const int64_t elapsed = clock_elapsed();
    const int64_t wall = clock_now();
    /* A stored time in the future means that the clock was set back while the store was closed.
     * Nobody can know how long it was closed, so time carries on from `latest`. */
    if (latest - SMALLEST_STEP > wall + timeline->lead)
        timeline->lead = min_i64(latest - wall, LEAD_LIMIT);
    timeline->origin = wall + timeline->lead - elapsed;
}

bool timeline_follow(struct timeline *timeline, int64_t now, int64_t wall)
{
    if (llabs(now - wall - timeline->lead) < SMALLEST_STEP)
        return false;
    /* A thread that lost its CPU between the two readings would see a step that never happened. So
     * both clocks are read again. */
    const int64_t lead = timeline_now(timeline) - clock_now();
    if (llabs(lead - timeline->lead) < SMALLEST_STEP)
        return false;
    timeline->lead = lead;
    return true;
}
