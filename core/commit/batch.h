/* A batch: the index's changes at one instant, copied so that they can be written off the lock.
 *
 * One batch is one transaction, so the manifest always shows a state that the cache was once in.
 * Only the committer uses it. */
#pragma once

#include "base/buffer.h"
#include "index/index.h"
#include "settings/settings.h"

struct cache;

struct batch {
    /* The index forgets a deletion once a batch has taken it. So if the commit fails, the deletions
     * stay here for the next attempt. */
    struct buffer dead_nodes; /* ids */
    struct buffer dead_names; /* ids */
    struct file_ref *doomed_files;
    bool wipe;

    /* The rest goes back to the index if the commit fails. */
    struct buffer nodes;
    struct buffer names;
    struct buffer text; /* their records and names */
    uint64_t data_bytes;
    uint64_t size; /* roughly what the last attempt tried to write */
    bool has_settings;
    uint64_t settings[SETTING_COUNT];
    struct urls urls;
    uint64_t next_node_id;
    int64_t settled_at;
    int64_t clock_lead;
    uint64_t ledger_mark;
    struct buffer rules; /* their text, along with the settings */
};

/* Names in the manifest's table of facts, beside the settings. */
#define FACT_NEXT_NODE "next_node"
#define FACT_SETTLED_AT "settled_at"
#define FACT_RULES "rules"
#define FACT_CLOCK_AHEAD "clock_ahead" /* the timeline's lead; one of the two is 0 */
#define FACT_CLOCK_BEHIND "clock_behind"

/* Collects, writes and commits all changes. Call off the lock. */
int batch_commit(struct cache *cache, struct batch *batch);

bool batch_has_dead_rows(const struct batch *batch);
/* For a full disk: does the deletions alone, a few at a time. After a crash in between, keys that
 * the rest of the batch would have renamed or replaced are absent, as a cache's may be. */
int batch_shed(struct cache *cache, struct batch *batch);

void batch_free(struct batch *batch);

/* Empties the cache without waiting for the disk. The next batch empties the tables whole. */
void engine_clear_at_once(struct cache *cache);
