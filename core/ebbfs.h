/* libebbfs: a two-tier cache, memory over disk, that keeps itself within limits. */
#ifndef EBBFS_H
#define EBBFS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* "No limit", for any count, size or duration. */
#define EBBFS_NONE UINT64_MAX
/* A share of the store's disk, for EBBFS_FREE_SPACE_LIMIT and EBBFS_TRIM_FREE_SPACE. */
#define EBBFS_PERCENT(percent) ((UINT64_C(1) << 63) + (uint64_t)((percent)*1000000))

enum {
    EBBFS_MESSAGE_SIZE = 1024
};

/* The reason for a failure, as one line for a person. */
struct ebbfs_error {
    char message[EBBFS_MESSAGE_SIZE];
};

enum ebbfs_log_level {
    EBBFS_LOG_ERROR,
    EBBFS_LOG_WARNING,
    EBBFS_LOG_INFO,
    EBBFS_LOG_DEBUG
};

typedef void ebbfs_log_fn(void *context, enum ebbfs_log_level level, const char *message);

enum ebbfs_setting {
    EBBFS_COUNT_LIMIT,
    EBBFS_COST_LIMIT,
    EBBFS_AGE_LIMIT,
    EBBFS_FREE_SPACE_LIMIT,
    EBBFS_MEMORY_COUNT_LIMIT,
    EBBFS_MEMORY_COST_LIMIT,
    EBBFS_MEMORY_AGE_LIMIT,
    EBBFS_MEMORY_PRESSURE,
    EBBFS_TRIM_INTERVAL,
    EBBFS_COMMIT_INTERVAL,
    EBBFS_INLINE_THRESHOLD,
};

enum ebbfs_trim {
    EBBFS_TRIM_LIMITS,
    EBBFS_TRIM_COUNT,
    EBBFS_TRIM_COST,
    EBBFS_TRIM_AGE,
    EBBFS_TRIM_FREE_SPACE,
    EBBFS_TRIM_LARGER_THAN,
    EBBFS_TRIM_EARLIER_THAN,
    EBBFS_TRIM_MEMORY_COUNT,
    EBBFS_TRIM_MEMORY_COST,
    EBBFS_TRIM_MEMORY_AGE,
};

enum ebbfs_tier {
    EBBFS_TIER_MEMORY,
    EBBFS_TIER_SQLITE,
    EBBFS_TIER_FILE
};

enum ebbfs_cause {
    EBBFS_CAUSE_COUNT,
    EBBFS_CAUSE_COST,
    EBBFS_CAUSE_AGE,
    EBBFS_CAUSE_TTL,
    EBBFS_CAUSE_FREE_SPACE,
    EBBFS_CAUSE_DISK_FULL,
    EBBFS_CAUSE_TRIM,
    EBBFS_CAUSE_DAMAGE,
};

struct ebbfs_totals {
    uint64_t count;
    uint64_t cost;
};

struct ebbfs_stats {
    uint64_t count;
    uint64_t cost;
    uint64_t memory_count;
    uint64_t memory_cost;
    uint64_t pinned_count;
    uint64_t pinned_cost;
    uint64_t memory_hits;
    uint64_t disk_hits;
    uint64_t misses;
    uint64_t writes;
    uint64_t evictions;
    uint64_t failed_commits;
    uint64_t store_size;
    uint64_t disk_size;
    uint64_t disk_free;
    uint64_t evictions_by_cause[16];
    uint64_t settings[32];
};

struct ebbfs_info {
    uint64_t size;
    int64_t written;
    int64_t used;
    int64_t expires;
    enum ebbfs_tier tier;
    bool pinned;
};

struct ebbfs;

#endif
