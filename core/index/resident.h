/* The cache's memory tier: which values have their bytes in RAM. Leaving it loses nothing. */
#pragma once

#include "index/index.h"

/* A value over an eighth of the tier would flush too much of it, so it streams instead. */
bool resident_fits(struct lru_limits limits, uint64_t size);

/* Puts the value, whose `bytes` may be set, in the tier if it fits, and applies the limits. */
void resident_offer(struct index *index, struct node *value, struct lru_limits limits, int64_t now);
/* Adds a second form to a value that is in the tier, if that fits too. */
void resident_add_decoded(struct index *index, struct node *value, struct blob *decoded,
                          struct lru_limits limits, int64_t now);
/* Does nothing to a value that is not in the tier. */
void resident_remove(struct index *index, struct node *value);
/* When the first value will leave the tier for its age. */
int64_t resident_deadline(const struct index *index, struct lru_limits limits);
/* Returns what left the tier. */
struct ebbfs_totals resident_trim(struct index *index, struct lru_limits limits, int64_t now);

/* Frees the value's bytes unless the tier or a coming commit needs them. */
void resident_shed_bytes(struct node *value);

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
