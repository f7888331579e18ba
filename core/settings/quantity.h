/* Counts, sizes and durations, as people type them and as ebbfs reads them back. */
#pragma once

#include "base/report.h"
#include "base/text.h"

enum quantity_kind {
    QUANTITY_COUNT,
    QUANTITY_SIZE,     /* bytes */
    QUANTITY_SPACE,    /* bytes, or a share of a disk */
    QUANTITY_DURATION, /* nanoseconds */
    QUANTITY_SWITCH,   /* 0 or 1 */
};

/* What a named number may be. */
struct quantity {
    const char *name;
    enum quantity_kind kind;
    bool refuses_none;
    bool refuses_zero;
    const char *choices[2]; /* for a switch that is not "off" or "on" */
    uint64_t maximum;       /* 0: whatever fits in 63 bits */
};

struct quantity_text {
    char text[32];
};

/* -EINVAL comes with a message that names the quantity and shows a good example. */
int quantity_parse(const struct quantity *quantity, struct span text, uint64_t *value,
                   struct ebbfs_error *error);
/* Applies the same rules to a number. */
int quantity_check(const struct quantity *quantity, uint64_t value, struct ebbfs_error *error);

/* A plain number of bytes or seconds, a percentage, "none", "on" or "off". Parses back exactly. */
struct quantity_text quantity_format(enum quantity_kind kind, uint64_t value);

bool quantity_is_share(uint64_t space);
/* The bytes that a QUANTITY_SPACE stands for on a disk of this size; 0 for "none". */
uint64_t quantity_space_bytes(uint64_t space, uint64_t disk_size);
