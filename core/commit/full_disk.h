/* What the committer does when the disk is full. Deleting a row takes space too, so the store keeps
 * a reserve file that is given up for that. Call off the cache's lock. */
#pragma once

#include "commit/batch.h"

/* After batch_commit() gave -ENOSPC: evicts and retries until it succeeds or nothing is left. */
int commit_on_full_disk(struct cache *cache, struct batch *batch);
/* Gives the trash, the log and free pages back to the disk. */
int give_space_back(struct cache *cache, bool compact);
