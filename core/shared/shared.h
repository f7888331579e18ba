/* The shared tier: a bucket or an HTTP server that many caches read and write.
 *
 * The network is used only by this folder's threads and by `push` and `pull`, and never under a
 * lock. Every failure is a miss.
 *
 *   tier.c      the threads, and what each does next
 *   fetch.c     who waits for which missing name
 *   arrival.c   bringing one in
 *   upload.c    sending one value
 *   record.c    `push` and `pull`
 *
 * The servers and the objects' format are in core/remote. */
#pragma once

#include "base/list.h"
#include "base/report.h"
#include "index/pool.h"

struct cache;

/* ---- tier.c. Call these off the lock. ---- */

/* -ENOTSUP if this build, or this machine, lacks the libraries. */
int shared_check_support(struct ebbfs_error *error);
/* Starts, replaces or ends the tier, to match the settings. */
void shared_follow_settings(struct cache *cache);
/* Ends the fetches under way, and returns once their callers were told. Later ones are misses. */
void shared_end_fetches(struct cache *cache);
/* Gives up the uploads under way. They stay pending. */
void shared_stop(struct cache *cache);
/* Asks each server whether it works. It logs a problem with either, and fails for the first. */
int shared_probe(struct cache *cache, struct ebbfs_error *error);
/* Empty if all is well. */
void shared_describe_problem(struct cache *cache, struct ebbfs_error *problem);
/* Needs the lock. */
bool shared_has_fetches(const struct cache *cache);

/* ---- fetch.c ---- */

struct asker {
    struct link link;
    bool has_left;
    void (*answer)(struct asker *asker); /* on another thread, off the lock */
};

/* For a name that a lookup did not find. If it returns true, the asker is answered once the name
 * has come or will not, and should look again. */
bool shared_ask(struct cache *cache, handle_t directory, struct span name, struct asker *asker);
/* Returns true if the asker was waiting, and so will now get no answer. The fetch goes on. */
bool shared_withdraw(struct cache *cache, struct asker *asker);
/* As shared_ask() for a whole key, and it waits. Returns whether to look again. */
bool shared_fetch_key(struct cache *cache, struct span key);

/* ---- record.c. Each job is begun, and then awaited until it is done. ---- */

#define DEFAULT_RECORD "default"

enum shared_job {
    JOB_PUSH,
    JOB_PULL
};

struct shared_progress {
    uint64_t left;             /* 0: it is done */
    struct ebbfs_totals moved; /* ever, by this kind of job */
};

/* Starts the uploads that wait. With `is_thorough`, also of all that was used and never shared. */
int shared_begin_push(struct cache *cache, bool is_thorough, struct ebbfs_error *error);
int shared_begin_pull(struct cache *cache, const char *name, struct ebbfs_error *error);
/* Waits for at most `patience`. A push fails at its end if any upload did. */
int shared_await(struct cache *cache, enum shared_job job, uint64_t patience,
                 struct shared_progress *progress, struct ebbfs_error *error);
/* Notes, under this name, the shared keys that were used since the mount. Returns how many. */
int64_t shared_record(struct cache *cache, const char *name, struct ebbfs_error *error);
/* For a close: does the uploads that wait, unless the server is known to be down. */
void shared_finish_uploads(struct cache *cache);
