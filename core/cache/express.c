#include "cache/express.h"

#include <sched.h>

#include "cache/evict.h"
#include "index/order.h"
#include "index/resident.h"
#include "index/tree.h"

/* Both sides wait only for a few memory accesses of the other, unless that one lost its CPU. */
static void back_off(uint32_t *attempts)
{
    if (++*attempts > 4096)
        sched_yield();
}

static void await_empty_lanes(const struct express *express)
{
    uint32_t attempts = 0;
    for (int i = 0; i < EXPRESS_LANES; i++) {
        while (express->lanes[i].occupied)
            back_off(&attempts);
    }
}

/* Moves the lanes' uses to `merged`, latest first. */
static size_t merge_lanes(struct express *express)
{
    struct express_lane *used[EXPRESS_LANES];
    size_t used_count = 0;
    for (int i = 0; i < EXPRESS_LANES; i++) {
        if (express->lanes[i].count > 0)
            used[used_count++] = &express->lanes[i];
    }
    size_t count = 0;
    while (used_count > 0) {
        size_t latest = 0;
        for (size_t i = 1; i < used_count; i++) {
            if (used[i]->uses[used[i]->count - 1].time >
                used[latest]->uses[used[latest]->count - 1].time)
                latest = i;
        }
        express->merged[count++] = used[latest]->uses[--used[latest]->count];
        if (used[latest]->count == 0)
            used[latest] = used[--used_count];
    }
    return count;
}

/* Each use would wait in turn for its node and then its neighbours in two lists. Asking for them
 * ahead lets those waits overlap. */
static void apply_uses(struct cache *cache, size_t count)
{
    enum {
        AHEAD = 6
    };
    const struct express_use *uses = cache->express.merged;
    cache->counters.memory_hits += count;
    while (count-- > 0) {
        if (count >= 2 * (size_t)AHEAD)
            node_prefetch(uses[count - 2 * (size_t)AHEAD].node);
        if (count >= AHEAD) {
            link_prefetch_neighbours(&uses[count - AHEAD].node->order);
            link_prefetch_neighbours(&uses[count - AHEAD].node->memory);
        }
        uses[count].node->atime = timeline_to_wall(&cache->timeline, uses[count].time);
        order_touch(&cache->index, uses[count].node, uses[count].time);
    }
}

void express_close(struct cache *cache)
{
    struct express *express = &cache->express;
    if (atomic_load_explicit(&express->state, memory_order_relaxed) == LANES_CLOSED)
        return;
    express->state = LANES_CLOSED;
    await_empty_lanes(express);
    apply_uses(cache, merge_lanes(express));
}

void express_open_if_wanted(struct cache *cache)
{
    struct express *express = &cache->express;
    if (!express->wanted)
        return;
    express->wanted = false;
    express->open_until =
        min_i64(next_deadline(cache), resident_deadline(&cache->index, memory_limits(cache)));
    atomic_store_explicit(&express->state, LANES_OPEN, memory_order_release);
}

/* Readers never look at the order of use, so they wait only for the merge. */
static void empty_lanes(struct cache *cache)
{
    struct express *express = &cache->express;
    uint32_t attempts = 0;
    while (pthread_mutex_trylock(&cache->lock) != 0) {
        if (express->state == LANES_CLOSED)
            return;
        back_off(&attempts);
    }
    if (express->state == LANES_OPEN) {
        express->state = LANES_PAUSED;
        await_empty_lanes(express);
        const size_t count = merge_lanes(express);
        express->state = LANES_OPEN;
        apply_uses(cache, count);
    }
    pthread_mutex_unlock(&cache->lock);
}

static void leave_lane(struct express_lane *lane)
{
    atomic_store_explicit(&lane->occupied, false, memory_order_release);
}

/* It takes the lane and then checks the state; the closer does the reverse. One sees the other. */
static struct express_lane *enter_lane(struct express *express)
{
    static _Atomic uint32_t threads_seen;
    static _Thread_local uint32_t own_number;
    if (own_number == 0)
        own_number = ++threads_seen;
    for (uint32_t attempts = 0; express->state != LANES_CLOSED; back_off(&attempts)) {
        struct express_lane *lane = &express->lanes[own_number % EXPRESS_LANES];
        if (express->state == LANES_PAUSED)
            continue;
        if (atomic_exchange(&lane->occupied, true)) {
            own_number += own_number == UINT32_MAX ? 2 : 1;
            continue;
        }
        if (express->state == LANES_OPEN)
            return lane;
        leave_lane(lane);
    }
    return NULL;
}

struct blob *express_get(struct cache *cache, struct span key)
{
    struct express_lane *lane = enter_lane(&cache->express);
    if (!lane)
        return NULL;
    const int64_t now = timeline_now(&cache->timeline);
    const bool may_serve = now < cache->express.open_until && lane->count < USES_PER_LANE;
    const struct name *name = may_serve ? tree_walk(&cache->index, key) : NULL;
    struct blob *bytes = name ? name->resident_bytes : NULL;
    if (bytes) {
        /* The caller will read these, and would otherwise wait for them after the count. */
        __builtin_prefetch((const char *)bytes + 64);
        __builtin_prefetch((const char *)bytes + 112);
        blob_retain(bytes);
        lane->uses[lane->count++] = (struct express_use){name->node, now};
    }
    const bool is_full = lane->count == USES_PER_LANE;
    leave_lane(lane);
    if (is_full)
        empty_lanes(cache);
    return bytes;
}
