#include "format/vocabulary.h"

#include <string.h>
#include <sys/stat.h>

#define FIELD(name) #name, offsetof(struct ebbfs_stats, name)

const struct statistic statistics[] = {
    {FIELD(count), "values", "Values in the cache"},
    {FIELD(cost), "cost_bytes", "Bytes of values in the cache"},
    {FIELD(memory_count), "memory_values", "Values in the memory tier"},
    {FIELD(memory_cost), "memory_cost_bytes", "Bytes of values in the memory tier"},
    {FIELD(pinned_count), "pinned_values", "Values that pins protect"},
    {FIELD(pinned_cost), "pinned_cost_bytes", "Bytes of values that pins protect"},
    {FIELD(memory_hits), "memory_hits_total", "Opens for reading served from the memory tier"},
    {FIELD(disk_hits), "disk_hits_total", "Opens for reading served from the disk tier"},
    {FIELD(misses), "misses_total", "Lookups of a name that was not there"},
    {FIELD(writes), "writes_total", "Values published"},
    {FIELD(evictions), NULL, NULL}, /* its metric is split by cause */
    {FIELD(failed_commits), "failed_commits_total", "Commits that failed and were retried"},
    {FIELD(leftovers), "leftovers", "Emptied directories, dangling links and empty kept files"},
    {FIELD(leftovers_removed), "leftovers_removed_total", "Leftovers removed for leftover_limit"},
    {FIELD(shared_hits), "shared_hits_total", "Values fetched from the shared tier"},
    {FIELD(shared_misses), "shared_misses_total", "Names that the shared tier did not give"},
    {FIELD(shared_errors), "shared_errors_total", "Requests to the shared tier that failed"},
    {FIELD(uploads), "uploads_total", "Values uploaded to the shared tier"},
    {FIELD(uploads_pending), "uploads_pending", "Values that wait to be uploaded"},
    {FIELD(uploads_dropped), "uploads_dropped_total", "Values that went before they were uploaded"},
    {FIELD(bytes_downloaded), "downloaded_bytes_total", "Bytes read from the shared tier"},
    {FIELD(bytes_uploaded), "uploaded_bytes_total", "Bytes sent to the shared tier"},
    {NULL, 0, NULL, NULL},
};

const char *const tier_names[] = {
    [EBBFS_TIER_MEMORY] = "memory",
    [EBBFS_TIER_SQLITE] = "sqlite",
    [EBBFS_TIER_FILE] = "file",
};

const char *const cause_names[] = {
    [EBBFS_CAUSE_COUNT] = "count",
    [EBBFS_CAUSE_COST] = "cost",
    [EBBFS_CAUSE_AGE] = "age",
    [EBBFS_CAUSE_TTL] = "ttl",
    [EBBFS_CAUSE_FREE_SPACE] = "free_space",
    [EBBFS_CAUSE_DISK_FULL] = "disk_full",
    [EBBFS_CAUSE_TRIM] = "trim",
    [EBBFS_CAUSE_DAMAGE] = "damage",
    NULL,
};

const char *removal_name(enum removal removal)
{
    switch (removal) {
    case REMOVAL_LEFTOVER:
        return "leftover";
    case REMOVAL_CLEAR:
        return "clear";
    case REMOVAL_FAILED_WRITE:
        return "failed_write";
    default:
        return cause_names[removal];
    }
}

const char *type_name(uint32_t mode)
{
    if (S_ISREG(mode) || S_ISDIR(mode))
        return S_ISREG(mode) ? "value" : "directory";
    return S_ISLNK(mode) ? "link" : "special";
}

uint64_t statistic_value(const struct statistic *statistic, const struct ebbfs_stats *stats)
{
    uint64_t value;
    memcpy(&value, (const char *)stats + statistic->offset, sizeof value);
    return value;
}
