/* What `ebbfs why` and `ebbfs du` are told. Plain data, which the daemon sends as it is. Keys are
 * paths from the root, which is "", and times are the wall clock's. */
#pragma once

#include "index/key.h"
#include "index/removal.h"

struct key_text {
    char text[KEY_LIMIT + 1];
};

/* A value, a link, or a directory with all that is below it. */
struct usage {
    struct ebbfs_totals values; /* one with several names counts under the first */
    int64_t used;               /* NEVER if it has no value */
    uint32_t mode;
    bool is_unit;
    bool is_pinned;
};

enum origin {
    ORIGIN_NONE,
    ORIGIN_BUILTIN,
    ORIGIN_USER,
    ORIGIN_XATTR,
    ORIGIN_SETTING
};

/* What decided something about a node. */
struct reason {
    enum origin source;
    uint32_t line;      /* of a rule */
    char text[1024];    /* the rule as it was written, or NAME=VALUE */
    struct key_text on; /* what the rule matched, or what has the xattr */
};

enum presence {
    KEY_UNKNOWN,
    KEY_PRESENT,
    KEY_GONE
};

enum standing {
    STANDING_IDLE,
    STANDING_RECENT, /* within `grace` */
    STANDING_KEPT,
    STANDING_FILLING,
    STANDING_BROKEN,
    STANDING_OPEN,
    STANDING_PINNED,
    STANDING_LEFTOVER,
    STANDING_STAYS /* neither it nor anything in it can be a victim */
};

enum sharing {
    SHARING_NONE, /* there is no shared tier, or it is no value */
    SHARING_LOCAL,
    SHARING_UNSENT, /* it may be shared, but is not on its way */
    SHARING_PENDING,
    SHARING_DONE
};

enum {
    COMPANION_LIMIT = 16
};

struct explanation {
    enum presence presence;
    struct key_text key;

    /* The unit that it is, is in, or went with. For a key that was cleared, any directory. */
    bool has_unit;
    struct key_text unit;
    struct ebbfs_totals unit_values;

    /* Of a key that is present. */
    struct usage usage;
    uint32_t companion_count;
    struct key_text companions[COMPANION_LIMIT];
    struct reason layout, keep, pin, ttl, share;
    enum sharing sharing;
    enum standing standing;
    bool is_hot; /* under policy=adaptive, which makes `ahead` a guess */
    bool is_cold;
    bool is_queued;            /* `ahead` is set */
    struct ebbfs_totals ahead; /* what goes before it, or before a directory's first value */
    int64_t ages_at;           /* these two may be NEVER */
    int64_t expires;           /* the first ttl among all that would take it along */

    /* Of a key that is gone. */
    enum removal cause;
    int64_t went_at;
    struct ebbfs_totals went;
    bool was_directory;
    bool was_unit;
    bool was_broken;
    bool had_companions;
};
