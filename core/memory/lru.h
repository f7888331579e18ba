/* The memory tier's policy: a list in order of use, its totals, and its three limits.
 *
 * Every step is O(1). Items embed a link and keep their own cost and time of use, so the same
 * code serves cached values and a caller's own objects. The owner does the locking. */
#pragma once

#include "base/list.h"
#include "base/numbers.h"
#include "ebbfs.h"

struct lru {
    struct link items; /* least recently used first */
    uint64_t count;
    uint64_t cost;
};

/* Each may be EBBFS_NONE. */
struct lru_limits {
    uint64_t count;
    uint64_t cost;
    uint64_t age;
};

static inline struct lru_limits lru_limits_from(const uint64_t *settings)
{
    return (struct lru_limits){.count = settings[EBBFS_MEMORY_COUNT_LIMIT],
                               .cost = settings[EBBFS_MEMORY_COST_LIMIT],
                               .age = settings[EBBFS_MEMORY_AGE_LIMIT]};
}

static inline struct lru_limits lru_limits_for_trim(enum ebbfs_trim kind, uint64_t amount)
{
    return (struct lru_limits){.count = kind == EBBFS_TRIM_MEMORY_COUNT ? amount : EBBFS_NONE,
                               .cost = kind == EBBFS_TRIM_MEMORY_COST ? amount : EBBFS_NONE,
                               .age = kind == EBBFS_TRIM_MEMORY_AGE ? amount : EBBFS_NONE};
}

static inline void lru_init(struct lru *lru)
{
    *lru = (struct lru){0};
    list_init(&lru->items);
}

static inline void lru_add(struct lru *lru, struct link *item, uint64_t cost)
{
    list_append(&lru->items, item);
    lru->count++;
    lru->cost += cost;
}

static inline void lru_remove(struct lru *lru, struct link *item, uint64_t cost)
{
    link_remove(item);
    lru->count--;
    lru->cost -= cost;
}

static inline void lru_touch(struct lru *lru, struct link *item)
{
    link_remove(item);
    list_append(&lru->items, item);
}

/* The item that must leave next for the limits to hold at `now`, or NULL if they do. */
static inline struct link *lru_victim(const struct lru *lru, struct lru_limits limits, int64_t now,
                                      int64_t (*last_used)(const struct link *item))
{
    if (lru->count == 0)
        return NULL;
    struct link *oldest = lru->items.next;
    /* A cost of 0 means "off", so items that cost nothing go too. */
    const bool too_much = lru->count > limits.count || lru->cost > limits.cost || limits.cost == 0;
    const bool too_old = limits.age != EBBFS_NONE &&
                         (limits.age == 0 || time_after(last_used(oldest), limits.age) <= now);
    return too_much || too_old ? oldest : NULL;
}
