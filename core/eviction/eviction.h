/* Eviction: what goes next, and what goes with it.
 *
 * This folder has no lock, does no I/O, starts no thread and reads no clock. It changes the index,
 * and rows and files follow with the next commit. So it can be tested and simulated alone: give it
 * an index, a memory tier, settings, rules and a time.
 *
 *   order.h         the order of use
 *   choice.h        which value or unit goes next
 *   adaptive.h      the second policy, with ghosts.h
 *   victims.h       applying the limits, and dropping a victim with all that goes with it
 *   inheritance.h   which rules, pins, ttls and units reach a node
 *   companions.h    files that go together
 *   filling.h       units that must not go yet
 *   interrupted.h   units that went before they were finished
 *   leftovers.h     emptied directories, and the like
 *   linking.h       adding and removing names, with the upkeep of all the above
 *   history.h       what went lately, and why
 *   forecast.h      the order in which values would go */
#pragma once

#include "base/timeline.h"
#include "eviction/adaptive.h"
#include "eviction/order.h"
#include "index/removal.h"
#include "memory/tier.h"
#include "rules/rules.h"

enum {
    CAUSE_COUNT = EBBFS_CAUSE_DAMAGE + 1
};

struct eviction {
    struct index *index;
    struct memory_tier *memory;
    const uint64_t *settings;
    const struct moment *time;
    const struct rules *rules;
    const struct logger *log;
    const char *mount_path; /* for links with absolute targets; may be NULL */
    /* May be NULL. Runs just before a name is removed that no caller asked to remove. */
    void (*on_removal)(void *context, const struct name *name);
    void *context;

    struct order order;
    struct adaptive adaptive;
    int64_t idle_line; /* the one that the cursor of RANK_IDLE went by */
    struct link to_review;
    struct buffer suspect_units; /* handles of new units that may have lost a file before */
    struct link filling;         /* units, quiet for longest first */
    uint32_t pauses;
    int64_t paused_at;
    int64_t waits_began; /* the latest run of waits for room, with no quiet time between them */
    int64_t waited_at;
    struct link interrupted;
    struct link leftovers;
    uint64_t leftover_count;

    struct history *history; /* NULL until something goes */
    uint64_t names_removed;
    uint64_t leftovers_removed;
    uint64_t evicted[CAUSE_COUNT]; /* values */
};

/* Call with the fields above `order` set. */
void eviction_init(struct eviction *eviction);
void eviction_free(struct eviction *eviction);

/* These reach the node, each unit that it is in, and its relatives. A look is a `stat`. */
void eviction_use(struct eviction *eviction, struct node *node, int64_t when);
void eviction_look(struct eviction *eviction, struct node *node);
void eviction_reconsider(struct eviction *eviction, struct node *node);

/* Makes a value open, or with NULL closed. An open value is never a victim. */
void eviction_set_body(struct eviction *eviction, struct node *value, struct body *body);
