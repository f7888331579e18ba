/* The cache's memory tier: which values have their bytes in RAM. Leaving it loses nothing.
 *
 * A hit on the mount is served from here by values/open.c, and in the library by hit_lanes.h. */
#pragma once

#include "index/index.h"
#include "memory/lru.h"

struct memory_tier {
    struct lru lru;
    const uint64_t *settings; /* for its limits */
};

void tier_init(struct memory_tier *tier, const uint64_t *settings);

/* A value over an eighth of the tier would flush too much of it, so it streams instead. */
bool tier_fits(const struct memory_tier *tier, uint64_t size);

/* Puts the value, whose `bytes` may be set, in the tier if it fits, and applies the limits. */
void tier_offer(struct memory_tier *tier, struct node *value, int64_t now);
/* Keeps what a codec made of a value beside its stored bytes, if the value is in the tier and that
 * fits too. */
void tier_add_decoded(struct memory_tier *tier, struct node *value, struct blob *decoded,
                      int64_t now);
/* Does nothing to a value that is not in the tier. */
void tier_remove(struct memory_tier *tier, struct node *value);
/* Call after a change to the value's names. */
void tier_follow_names(struct memory_tier *tier, struct node *value);

/* When the first value will leave the tier for its age. */
int64_t tier_deadline(const struct memory_tier *tier);
void tier_apply_limits(struct memory_tier *tier, int64_t now);
/* Applies other limits, once. Returns what left the tier. */
struct ebbfs_totals tier_trim(struct memory_tier *tier, struct lru_limits limits, int64_t now);

/* Frees the value's bytes unless the tier or a coming commit needs them. */
void tier_shed_bytes(struct node *value);

static inline bool is_resident(const struct node *value)
{
    return link_is_listed(&value->memory);
}

/* The form that is asked for, if the tier has it. */
static inline struct blob *resident_bytes(const struct node *value, bool decoded)
{
    if (decoded)
        return value->extras ? value->extras->decoded : NULL;
    return is_resident(value) ? value->bytes : NULL;
}

static inline void tier_touch(struct memory_tier *tier, struct node *node)
{
    if (is_resident(node))
        lru_touch(&tier->lru, &node->memory);
}
