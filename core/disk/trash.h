/* Deleting value files. Freeing gigabytes takes a while, so a large file is only moved to the
 * trash folder, and a thread of its own unlinks it. */
#pragma once

#include "base/thread.h"
#include "disk/store.h"

struct trash {
    const struct store *store;
    struct thread sweeper;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    uint64_t filled; /* counts what was put in */
    uint64_t emptied;
    bool stopping;
    _Atomic bool leaked; /* a file could not be deleted: the next open must sweep */
};

void trash_init(struct trash *trash, const struct store *store);
/* Also empties what an earlier owner left. */
int trash_start(struct trash *trash);
/* Empties the trash first, if it was started. */
void trash_destroy(struct trash *trash);

/* Takes the file out of files/. Waits if the sweeper is far behind. */
void trash_put(struct trash *trash, const char *name, uint64_t size);
/* Returns once all that was put in is deleted. */
void trash_await_empty(struct trash *trash);
