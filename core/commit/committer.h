/* The committer: the one thread that writes the manifest and deletes files.
 *
 * A commit for each publish would cost far more than the publish. So it gathers changes for a
 * moment and commits them together. Its backlog is bounded: writers that outrun it wait, in
 * state/signals.h. This is where a value becomes durable. */
#pragma once

#include "commit/batch.h"
#include "state/cache.h"

/* `batch` has what the load found to delete, and is taken over. */
int committer_start(struct cache *cache, struct batch *batch);
/* Does nothing if it never started. */
void committer_stop(struct cache *cache);

/* Commits now. That survives a crash of the process; if `durable`, a power cut too. */
int engine_commit(struct cache *cache, bool durable);
