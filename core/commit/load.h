/* Bringing a store's content into the index, and leaving out whatever is not sound.
 *
 * These run before any thread has started. They change the index alone: what they drop leaves the
 * disk with the first commit, so a check that never commits changes nothing. */
#pragma once

#include "commit/batch.h"
#include "state/cache.h"

struct findings {
    bool unclean;               /* it was not closed, so leftovers are to be expected */
    bool manifest_lost;         /* missing, unreadable, or failing SQLite's own check */
    struct ebbfs_error verdict; /* what is wrong with it, if so */
    uint64_t damaged_rows;
    uint64_t outdated_rows; /* by the ledger */
    uint64_t dangling_names;
    uint64_t unreachable_rows;
    uint64_t damaged_values;
    uint64_t orphan_files;
    struct ebbfs_totals sound;
};

/* load.c. Rows to delete go into `batch`. -EBADMSG if the manifest cannot be read. */
int load_index(struct cache *cache, struct batch *batch, struct findings *findings);
/* Forgets what was loaded, sets the manifest aside, and loads the empty one. */
int load_afresh(struct cache *cache, struct batch *batch, struct findings *findings);

/* recover.c. Matches the folder of value files to the index, after a crash. */
int recover_files(struct cache *cache, struct findings *findings);
/* Reads all of a value, and drops it if it is damaged. */
int recover_verify(struct cache *cache, struct node *value, struct findings *findings);
