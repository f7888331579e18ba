/* The names under which tiers, causes and numbers appear in every output. */
#pragma once

#include "ebbfs.h"

struct statistic {
    const char *name; /* NULL ends the table */
    size_t offset;    /* in struct ebbfs_stats */
    const char *metric;
    const char *meaning;
};

extern const struct statistic statistics[];
extern const char *const tier_names[];
extern const char *const cause_names[]; /* NULL ends it */

uint64_t statistic_value(const struct statistic *statistic, const struct ebbfs_stats *stats);
