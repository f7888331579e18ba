/* policy=adaptive: keeping what is used again and again, through scans and loops.
 *
 * LRU always evicts what a loop needs next, and lets one scan flush everything. So, as in LIRS,
 * most of the cache is set aside for hot values and units, and the rest passes through a small cold
 * part. While the hot part is within its share, the victim is the oldest cold one. Otherwise it is
 * the oldest of all.
 *
 * A value becomes hot if it is used again while it is here, or if it comes back so soon that LRU
 * would still have had it (ghosts.h remembers), or if the hot part has room. A loop that is too
 * large comes back too late, so the part of it that became hot first stays.
 *
 * The cold part's share starts at nothing. It grows by the weight of each value that comes back
 * that soon, and shrinks by each that comes later. So on work that suits LRU, this turns into LRU.
 *
 * There is no second list: hot is a bit on the node, and cold nodes have cursors in order.h. */
#pragma once

#include "eviction/ghosts.h"
#include "index/index.h"

struct eviction;

enum {
    LONGEST_MOMENT = 32
};

struct adaptive {
    double cold_share;
    /* When each of the last few different values or units was used; see is_just_used(). */
    int64_t latest_uses[LONGEST_MOMENT];
    uint64_t uses;
    /* The sizes of the last few new ones, and the most that a moment of them has lately taken. */
    uint64_t latest_costs[LONGEST_MOMENT];
    uint64_t admissions;
    double burst;
    const struct node *last_used;
    struct ghosts ghosts;
};

/* These four do nothing under policy=lru. Call the first before the use is stamped. */
void adaptive_note_use(struct eviction *eviction, struct node *node, int64_t when);
/* A value has got this name, or a directory has become a unit. */
void adaptive_note_arrival(struct eviction *eviction, const struct name *name);
/* A new value or unit now has a size, by which it may be hot from the start. */
void adaptive_admit(struct eviction *eviction, struct node *node);
/* Call before the name is evicted. */
void adaptive_note_eviction(struct eviction *eviction, const struct name *name);

/* What a forecast has evicted so far, though it is still here. */
struct gone {
    struct ebbfs_totals all;
    struct ebbfs_totals hot;
};

#define NOTHING_GONE ((struct gone){0})

void count_as_gone(struct gone *gone, const struct node *victim);

/* Whether the next victim should be a cold one. False under policy=lru. */
bool adaptive_spares_hot(const struct eviction *eviction, struct gone gone);
/* Programs write a file and open it again at once. Uses that close together count as one, and a
 * cold value is not yet the preferred victim. */
bool is_just_used(const struct eviction *eviction, const struct node *node, struct gone gone);

void set_hot(struct eviction *eviction, struct node *node, bool is_hot);
