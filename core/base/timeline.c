#include "base/timeline.h"

#include <stdlib.h>

/* Two clocks are never read at the same instant, so a smaller difference is not a step. */
#define SMALLEST_STEP (100 * MILLISECOND)

void timeline_resume(struct timeline *timeline, int64_t latest)
{
    const int64_t elapsed = clock_elapsed();
    const int64_t wall = clock_now();
    /* The clock was set back while the store was closed, for a time that nobody can know. */
    if (latest - SMALLEST_STEP > wall + timeline->lead)
        timeline->lead = min_i64(latest - wall, LEAD_LIMIT);
    timeline->origin = wall + timeline->lead - elapsed;
}

bool timeline_follow(struct timeline *timeline, int64_t now, int64_t wall)
{
    if (llabs(now - wall - timeline->lead) < SMALLEST_STEP)
        return false;
    /* The thread may only have lost its CPU between the readings. */
    const int64_t lead = timeline_now(timeline) - clock_now();
    if (llabs(lead - timeline->lead) < SMALLEST_STEP)
        return false;
    timeline->lead = lead;
    return true;
}
