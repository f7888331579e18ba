#include "memory/hit_lanes.h"

#include "index/tree.h"

static void await_empty_lanes(const struct hit_lanes *lanes)
{
    uint32_t attempts = 0;
    for (int i = 0; i < LANE_COUNT; i++) {
        while (lanes->lanes[i].occupied)
            back_off(&attempts);
    }
}

/* Moves the lanes' uses to `merged`, latest first. */
static size_t merge_lanes(struct hit_lanes *lanes)
{
    struct hit_lane *used[LANE_COUNT];
    size_t used_count = 0;
    for (int i = 0; i < LANE_COUNT; i++) {
        if (lanes->lanes[i].count > 0)
            used[used_count++] = &lanes->lanes[i];
    }
    size_t count = 0;
    while (used_count > 0) {
        size_t latest = 0;
        for (size_t i = 1; i < used_count; i++) {
            if (used[i]->uses[used[i]->count - 1].time >
                used[latest]->uses[used[latest]->count - 1].time)
                latest = i;
        }
        lanes->merged[count++] = used[latest]->uses[--used[latest]->count];
        if (used[latest]->count == 0)
            used[latest] = used[--used_count];
    }
    return count;
}

static size_t stop_and_merge(struct hit_lanes *lanes, bool reopens)
{
    if (atomic_load_explicit(&lanes->state, memory_order_relaxed) == LANES_CLOSED)
        return 0;
    lanes->state = reopens ? LANES_PAUSED : LANES_CLOSED;
    await_empty_lanes(lanes);
    const size_t count = merge_lanes(lanes);
    if (reopens)
        lanes->state = LANES_OPEN;
    return count;
}

size_t lanes_close(struct hit_lanes *lanes)
{
    return stop_and_merge(lanes, false);
}

size_t lanes_collect(struct hit_lanes *lanes)
{
    return stop_and_merge(lanes, true);
}

void lanes_open(struct hit_lanes *lanes, int64_t until)
{
    lanes->open_until = until;
    atomic_store_explicit(&lanes->state, LANES_OPEN, memory_order_release);
}

static void leave_lane(struct hit_lane *lane)
{
    atomic_store_explicit(&lane->occupied, false, memory_order_release);
}

/* A reader must not get in unseen while the lanes are being closed. So it occupies its lane and
 * then checks the state, while the closer sets the state and then checks the lanes. At least one of
 * them sees the other. */
static struct hit_lane *enter_lane(struct hit_lanes *lanes)
{
    static _Atomic uint32_t threads_seen;
    static _Thread_local uint32_t own_number;
    if (own_number == 0)
        own_number = ++threads_seen;
    for (uint32_t attempts = 0; lanes->state != LANES_CLOSED; back_off(&attempts)) {
        struct hit_lane *lane = &lanes->lanes[own_number % LANE_COUNT];
        if (lanes->state == LANES_PAUSED)
            continue;
        if (atomic_exchange(&lane->occupied, true)) {
            own_number += own_number == UINT32_MAX ? 2 : 1;
            continue;
        }
        if (lanes->state == LANES_OPEN)
            return lane;
        leave_lane(lane);
    }
    return NULL;
}

struct blob *lanes_get(struct hit_lanes *lanes, const struct index *index,
                       const struct timeline *timeline, struct span key, bool *is_full)
{
    struct hit_lane *lane = enter_lane(lanes);
    if (!lane)
        return NULL;
    const int64_t now = timeline_now(timeline);
    const bool may_serve = now < lanes->open_until && lane->count < USES_PER_LANE;
    const struct name *name = may_serve ? tree_walk(index, key) : NULL;
    struct blob *bytes = name ? name->resident_bytes : NULL;
    if (bytes) {
        /* The caller is about to read these bytes. Fetching them now lets that cache miss overlap
         * with the one on the reference count. */
        __builtin_prefetch((const char *)bytes + 64);
        __builtin_prefetch((const char *)bytes + 112);
        blob_retain(bytes);
        lane->uses[lane->count++] = (struct noted_use){name->node, now};
    }
    *is_full = lane->count == USES_PER_LANE;
    leave_lane(lane);
    return bytes;
}
