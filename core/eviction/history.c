#include "eviction/history.h"

#include <stdlib.h>

#include "index/path_hash.h"
#include "index/tree.h"

struct record {
    uint64_t path;
    uint64_t older; /* the next in its bucket */
    struct departure departure;
    bool came_back;
};

/* Records are numbered from 1. A chain ends at the first number that the ring has overwritten, so
 * nothing is ever unlinked. */
struct history {
    uint64_t newest;
    uint64_t buckets[8192];
    struct record ring[HISTORY_LENGTH];
};

/* The number of the newest record of this path, or 0. */
static uint64_t find(const struct history *history, uint64_t path)
{
    const uint64_t overwritten = excess(history->newest, HISTORY_LENGTH);
    for (uint64_t number = history->buckets[path % COUNT_OF(history->buckets)];
         number > overwritten; number = history->ring[number % HISTORY_LENGTH].older) {
        if (history->ring[number % HISTORY_LENGTH].path == path)
            return number;
    }
    return 0;
}

static struct departure departure_of(const struct node *node, enum removal cause, int64_t time)
{
    const struct ebbfs_totals own = {is_value(node), is_value(node) ? node->size : 0};
    return (struct departure){.time = time,
                              .values = is_directory(node) ? node->directory->below.values : own,
                              .cause = cause,
                              .was_directory = is_directory(node),
                              .was_unit = is_unit(node),
                              .was_broken = node->broken,
                              .had_relatives = node->has_relatives};
}

void history_record(struct eviction *eviction, const struct name *name, enum removal cause)
{
    if (!eviction->history && eviction->mount_path)
        eviction->history = calloc(1, sizeof *eviction->history);
    struct history *history = eviction->history;
    if (!history)
        return;
    const struct node *node = name ? name->node : eviction->index->root;
    const uint64_t path = path_hash(eviction->index, name);
    uint64_t *bucket = &history->buckets[path % COUNT_OF(history->buckets)];
    history->ring[++history->newest % HISTORY_LENGTH] =
        (struct record){.path = path,
                        .older = *bucket,
                        .departure = departure_of(node, cause, eviction->time->wall)};
    *bucket = history->newest;
}

void history_note_arrival(struct eviction *eviction, const struct name *name)
{
    struct history *history = eviction->history;
    const uint64_t number = history ? find(history, path_hash(eviction->index, name)) : 0;
    if (number > 0)
        history->ring[number % HISTORY_LENGTH].came_back = true;
}

bool history_has(const struct eviction *eviction, uint64_t path)
{
    return eviction->history && find(eviction->history, path) > 0;
}

/* A unit that is being made again still explains the files that it has yet to get back. */
static bool took_its_content(const struct eviction *eviction, const struct record *record,
                             struct span path)
{
    return record->departure.was_directory && record->departure.cause != REMOVAL_LEFTOVER &&
           (!record->came_back || tree_walk(eviction->index, path));
}

const struct departure *history_find(const struct eviction *eviction, struct span key,
                                     struct span *went)
{
    const struct history *history = eviction->history;
    if (!history)
        return NULL;
    uint64_t last_seen = 0; /* the key came back after this record */
    *went = key;
    for (uint64_t path = path_hash_below(eviction->index, 0, key);;) {
        const uint64_t number = find(history, path);
        const struct record *record = &history->ring[number % HISTORY_LENGTH];
        if (number > last_seen &&
            (went->size == key.size ? !record->came_back
                                    : took_its_content(eviction, record, *went)))
            return &record->departure;
        if (went->size == 0)
            return NULL;
        last_seen = went->size == key.size ? number : last_seen;
        path = path_hash_above(eviction->index, path, span_split_last(went, '/'));
    }
}
