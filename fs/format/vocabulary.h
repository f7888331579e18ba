/* The names under which tiers, causes and numbers appear in every output. */
#pragma once

#include "index/removal.h"

struct statistic {
    const char *name; /* NULL ends the table */
    size_t offset;    /* in struct ebbfs_stats */
    const char *metric;
    const char *meaning;
};

extern const struct statistic statistics[];
extern const char *const tier_names[];
extern const char *const cause_names[]; /* NULL ends it */

/* One of `cause_names`, or a removal that does not count as an eviction. */
const char *removal_name(enum removal removal);
/* "value", "directory", "link" or "special". */
const char *type_name(uint32_t mode);

uint64_t statistic_value(const struct statistic *statistic, const struct ebbfs_stats *stats);
