/* The janitor: the background thread for all that time, rather than a call, brings about. It drops
 * what expires, keeps the disk's free space, answers memory pressure, and now and then saves the
 * order of use and settles new value files. */
#pragma once

#include "base/thread.h"

struct cache;

struct janitor {
    struct thread thread;
    int wake_fd;
    int alarm_fd; /* unlike a time-out, it also counts the time spent suspended */
    /* Under the cache's lock. */
    int64_t next_deadline; /* the expiry that it will wake for */
    bool stopping;
};

int janitor_start(struct cache *cache);
void janitor_stop(struct cache *cache);
/* Makes it read the settings again. */
void janitor_wake(const struct janitor *janitor);
/* Wakes it if something will now expire sooner than it thinks. Needs the cache's lock. */
void janitor_schedule(struct cache *cache);

/* Does now all that may be put off: the next commit then leaves nothing unsaved, and every value
 * file is on stable storage. Call off the lock. */
int janitor_catch_up(struct cache *cache);
