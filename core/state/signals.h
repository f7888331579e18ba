/* Telling the background threads that there is work, and waiting for the committer. The threads
 * themselves are in commit/ and upkeep/, so that code below them can ask for work without calling
 * them. All of this needs the cache's lock. */
#pragma once

#include "base/list.h"
#include "base/thread.h"

struct cache;

/* What to do on top of a commit. */
enum commit_extra {
    COMMIT_PLAIN = 0,
    COMMIT_DURABLE = 1, /* survive a power cut */
    COMMIT_SHRINK = 2,  /* give free pages and the log back to the disk, and empty the trash */
    COMMIT_COMPACT = 4, /* also rewrite a manifest whose pages are too empty */
};

/* A thread in commit_await(). */
struct commit_waiter {
    struct link link;
    uint32_t extras;
    bool taken; /* the present round serves it */
    bool done;
    int result;
};

struct commit_queue {
    pthread_cond_t wake;     /* for the committer */
    pthread_cond_t progress; /* for those who wait for it */
    struct link waiters;
    uint64_t byte_budget; /* for inline values that wait for a commit */
    int64_t due;          /* on the steady clock; 0 if urgent, NEVER if nothing is waiting */
    int error;            /* of the last attempt */
    bool short_of_space;
};

struct janitor_alarm {
    int wake_fd;
    int64_t deadline; /* the expiry that it will wake for */
};

/* signals.c */
void commit_queue_init(struct commit_queue *queue);
void commit_queue_destroy(struct commit_queue *queue);
/* Whether the changes have reached 1/`divisor` of what may wait for a commit. */
bool backlog_reaches(const struct cache *cache, uint64_t divisor);
/* Sees to it that the changes so far are committed in time. */
void commit_schedule(struct cache *cache);
/* Tells waiting writers that the backlog was taken. */
void commit_make_way(struct cache *cache);
/* Makes the janitor read the settings again. */
void janitor_wake(const struct cache *cache);

/* waits.c. These let go of the lock meanwhile. */
/* Commits now, and waits for the outcome. `extras` are from enum commit_extra. */
int commit_await(struct cache *cache, uint32_t extras);
/* Call before a change. Waits while the backlog is full, and fails if it cannot drain. */
int commit_throttle(struct cache *cache);
/* Between two turns of a long job: lets other calls in, and keeps to the pace of the disk. */
void end_turn(struct cache *cache);
