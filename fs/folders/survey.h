/* Reading what a plain folder holds, without changing any of it. */
#pragma once

#include "engine/transfer.h"

struct survey {
    struct buffer items; /* struct import_item; the first is the folder itself */
    struct ebbfs_totals values;
    uint64_t directories;
    uint64_t small_bytes; /* of files that could be copied into the manifest */
    int64_t oldest_use;

    /* What a cache cannot hold. The first few are described, a line each. */
    uint64_t problem_count;
    struct buffer problems;
};

struct survey_options {
    bool takes_any_owner;
};

/* Leaves out the holdings. Start with a zeroed survey, and free it after a failure too. */
int survey_folder(struct survey *survey, int folder, const struct survey_options *options);
void survey_free(struct survey *survey);

static inline size_t survey_count(const struct survey *survey)
{
    return buffer_count(&survey->items, struct import_item);
}

static inline struct import_item *survey_item(const struct survey *survey, size_t position)
{
    return &buffer_items(&survey->items, struct import_item)[position];
}
