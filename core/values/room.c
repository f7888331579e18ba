#include "values/room.h"

#include <errno.h>
#include <time.h>
#include <unistd.h>

#include "eviction/filling.h"
#include "eviction/linking.h"
#include "values/steps.h"

#define LONGEST_WAIT (30 * SECOND)
#define LOOK_AGAIN (50 * MILLISECOND)

struct node *room_unit_of(struct cache *cache, const struct body *body)
{
    if (body->node->names)
        return body->node->in_unit ? mark_filled(&cache->eviction, body->node) : NULL;
    struct node *unit = body->unit ? cache_node(cache, body->unit) : NULL;
    unit = unit && is_unit(unit) ? unit : NULL;
    filling_prolong(&cache->eviction, unit);
    return unit;
}

static enum room count_room(const struct cache *cache, const struct node *unit, uint64_t more)
{
    const struct index *index = &cache->index;
    const uint64_t room = excess(cache->settings[EBBFS_COUNT_LIMIT], index->kept.count);
    if (index->filling.count == 0 || index->filling.count + more <= room)
        return ROOM_ENOUGH;
    const bool outgrows =
        unit && is_filling(unit) && unit->directory->below.values.count + more > room;
    return outgrows ? ROOM_OUTGROWN : ROOM_CROWDED;
}

enum room room_for_one_more(struct cache *cache, struct node *unit)
{
    filling_prolong(&cache->eviction, unit);
    return unit && unit->broken ? ROOM_BROKEN_UNIT : count_room(cache, unit, 1);
}

static enum room cost_room(const struct cache *cache, const struct body *body,
                           const struct node *unit, uint64_t size, uint64_t charge)
{
    const struct index *index = &cache->index;
    const uint64_t limit = cache->settings[EBBFS_COST_LIMIT];
    const uint64_t room = excess(limit, index->kept.cost);
    const uint64_t drafts = cache->draft_cost - body->charge + charge;
    if (drafts + index->filling.cost <= room)
        return ROOM_ENOUGH;
    if (size > limit)
        return ROOM_TOO_LARGE;
    if (drafts > room)
        return index->kept.cost > 0 ? ROOM_PINNED : ROOM_DRAFTS;
    const bool outgrows =
        unit && is_filling(unit) && unit->directory->below.values.cost + charge > room;
    return outgrows ? ROOM_OUTGROWN : ROOM_CROWDED;
}

enum room room_reserve(struct cache *cache, struct body *body, uint64_t size)
{
    const struct node *value = body->node;
    const struct node *unit = room_unit_of(cache, body);
    /* What cannot be evicted is counted already, at its published size. */
    const bool is_counted = value->kept || (unit && value->names);
    const uint64_t charge = excess(size, is_counted ? value->size : body->credit);
    enum room room = ROOM_ENOUGH;
    if (size > body->size) {
        room = unit && unit->broken ? ROOM_BROKEN_UNIT : cost_room(cache, body, unit, size, charge);
        if (room == ROOM_ENOUGH && !is_published(value) && !is_counted && !body->replaces)
            room = count_room(cache, unit, 1);
    }
    if (room == ROOM_ENOUGH)
        draft_set_charge(cache, body, charge);
    return room;
}

/* The threads that fill the other units must still be served, or those would seem quiet. */
bool room_await(struct cache *cache, enum room room, struct node *unit, int64_t *deadline)
{
    const bool has_thread =
        !cache->observer.flush || cache->room_waiters < cache->observer.most_waiters;
    const int64_t now = clock_steady();
    *deadline = *deadline ? *deadline : now + LONGEST_WAIT;
    if ((room != ROOM_CROWDED && room != ROOM_DISK_FULL) || !has_thread || now > *deadline ||
        !filling_is_worth_awaiting(&cache->eviction, unit))
        return false;
    cache->room_waiters++;
    cache_unlock(cache);
    nanosleep(&(struct timespec){.tv_nsec = LOOK_AGAIN}, NULL);
    cache_lock(cache);
    cache->room_waiters--;
    return true;
}

int room_refuse(struct cache *cache, enum room room, struct node *unit, const char *key)
{
    static const char *const reasons[] = {
        [ROOM_CROWDED] = "units that are still being filled leave too little of the limits",
        [ROOM_DISK_FULL] = "the store's disk is full, and eviction cannot make room",
        [ROOM_TOO_LARGE] = "it is larger than cost_limit",
        [ROOM_OUTGROWN] = "its unit has outgrown cost_limit or count_limit",
        [ROOM_PINNED] = "pinned values leave too little of cost_limit",
        [ROOM_DRAFTS] = "the values being written would together pass cost_limit",
    };
    if (room != ROOM_BROKEN_UNIT)
        log_message(&cache->log, EBBFS_LOG_WARNING, "no room for '%s': %s", key, reasons[room]);
    filling_break(&cache->eviction, unit);
    return -ENOSPC;
}
