/* The output of `ebbfs du`. */
#pragma once

#include "format/terminal.h"
#include "upkeep/explanation.h"

struct named_usage {
    struct usage usage;
    struct span name;
};

struct usage_report {
    struct named_usage top;             /* named by its key */
    const struct named_usage *children; /* largest first */
    size_t count;
    uint64_t cost_limit;
    int64_t now;
};

/* Without `all`, a terminal gets only as much as fits on it. */
void usage_as_table(struct buffer *out, const struct style *style,
                    const struct usage_report *report, bool all);
void usage_as_json(struct buffer *out, const struct usage_report *report);
/* Further fields of an object, each with its comma. */
void json_add_usage(struct buffer *out, const struct usage *usage);
