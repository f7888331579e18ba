/* Eviction: what goes next, and what goes with it.
 *
 * This folder has no lock, does no I/O, starts no thread and reads no clock. It changes the index,
 * and rows and files follow with the next commit. So it can be tested and simulated alone: give it
 * an index, a memory tier, settings and a time.
 *
 *   order.h         the order of use, from which a victim is chosen
 *   inheritance.h   which pins, ttls and units reach a node
 *   linking.h       adding and removing names, with the upkeep of those two
 *   victims.h       applying the limits
 *   forecast.h      the order in which values would go */
#pragma once

#include "base/timeline.h"
#include "eviction/order.h"
#include "memory/tier.h"

enum {
    CAUSE_COUNT = EBBFS_CAUSE_DAMAGE + 1
};

struct eviction {
    struct index *index;
    struct memory_tier *memory;
    const uint64_t *settings;
    const struct moment *time;
    /* May be NULL. Runs just before a name is removed that no caller asked to remove. */
    void (*on_removal)(void *context, const struct name *name);
    void *context;

    struct order order;
    struct link units_to_review;
    uint64_t evicted[CAUSE_COUNT]; /* values */
};

/* Call with the first six fields set. */
void eviction_init(struct eviction *eviction);

/* Counts a use of the node, and of each unit that it is in. */
void eviction_use(struct eviction *eviction, struct node *node, int64_t when);
/* Makes a value open, or with NULL closed. An open value is never a victim. */
void eviction_set_body(struct eviction *eviction, struct node *value, struct body *body);
