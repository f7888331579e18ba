/* The committer: the one thread that writes the manifest and deletes files.
 *
 * It gathers changes for a moment and commits them together, so a publish costs no I/O of its
 * own. Its backlog is bounded: writers that outrun it wait. */
#pragma once

#include "base/thread.h"
#include "cache/batch.h"

/* What to do on top of a commit. */
enum commit_extra {
    COMMIT_PLAIN = 0,
    COMMIT_DURABLE = 1, /* survive a power cut */
    COMMIT_SHRINK = 2,  /* give free pages and the log back to the disk, and empty the trash */
    COMMIT_COMPACT = 4, /* also rewrite a manifest whose pages are too empty */
};

struct committer {
    struct thread thread;
    struct batch batch;
    uint64_t byte_budget; /* for inline values that wait for a commit */

    /* Under the cache's lock. */
    pthread_cond_t wake;
    pthread_cond_t progress;
    struct link waiters;
    int64_t due; /* on the steady clock; 0 if urgent, NEVER if nothing is waiting */
    int error;   /* of the last attempt */
    bool short_of_space;
    bool stopping;
};

void committer_init(struct committer *committer);
int committer_start(struct cache *cache);
void committer_stop(struct cache *cache);
void committer_destroy(struct committer *committer);

/* The rest need the cache's lock. Those that wait let go of it meanwhile. */

/* Sees to it that the changes so far are committed in time. */
void commit_schedule(struct cache *cache);
/* Commits now, and waits for the outcome. `extras` are from enum commit_extra. */
int commit_await(struct cache *cache, uint32_t extras);
/* Call before a change. Waits while the backlog is full; fails if commits do and it cannot drain.
 */
int commit_throttle(struct cache *cache);
/* Tells waiting writers that the backlog was taken. */
void commit_make_way(struct cache *cache);
