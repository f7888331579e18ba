/* The shared tier's state, for this folder alone. The cache's lock guards it, but for the buckets.
 */
#pragma once

#include "remote/bucket.h"
#include "remote/object.h"
#include "shared/shared.h"
#include "state/cache.h"

/* Pulls and uploads together leave some threads for the lookups that programs wait for. */
enum {
    BUCKETS = 2,
    WORKER_LIMIT = 56,
    PULL_LIMIT = 32,
    UPLOAD_LIMIT = 16
};

/* An object older than this is written again when it is hit, so that the bucket's expiry spares it.
 */
#define RENEWAL_AGE (SECOND * 24 * 3600)

/* One fetch, however many wait for it. */
struct flight {
    struct link link;
    struct link askers;
    uint64_t path; /* its hash */
    uint64_t size; /* that a pull expects */
    bool is_pull;
    bool is_started;
    char key[];
};

struct worker {
    struct shared_tier *tier;
    struct thread thread;
    struct http_client *client;
    uint64_t parcel; /* the number of the one that it uploads, from 1; or 0 */
    handle_t value;
    uint64_t path; /* the hash of that value's first name */
};

struct remembered_miss {
    uint64_t path;
    int64_t until;
};

struct pull {
    struct buffer record;
    size_t position;
    uint64_t left; /* keys that are not yet done */
    struct ebbfs_totals flying;
};

struct shared_tier {
    struct cache *cache;
    struct bucket buckets[BUCKETS]; /* `shared` and `shared_fallback`; either may be none */
    _Atomic bool ends_fetches;
    _Atomic bool is_stopping;
    pthread_cond_t progress;
    uint32_t visitors; /* callers' threads that are using it */

    struct worker workers[WORKER_LIMIT];
    uint32_t started;
    uint32_t idle;
    /* Returns whether there was one. Otherwise it lowers `wake` to when there may be. */
    bool (*do_next_job)(struct worker *worker, int64_t *wake);

    struct link flights;
    struct remembered_miss misses[4096];
    struct pull pull;

    uint32_t uploading;
    int64_t next_sweep;      /* for values that are not on the queue, on clock_steady() */
    uint64_t hurry_until;    /* parcels up to this number are due at once */
    uint64_t failed_uploads; /* since the last push began */
    struct ebbfs_error upload_problem;
    struct ebbfs_totals moved[2]; /* by enum shared_job */
};

/* workers.c. These need the lock. */
struct errand errand_for(struct shared_tier *tier, struct http_client *client);
/* For a worker that is about to let go of the lock: makes sure that another is there. */
void call_next_worker(struct shared_tier *tier);
/* Off the lock, once `is_stopping` is set. */
void join_workers(struct shared_tier *tier);

/* stay.c. Off the lock. */
struct stay {
    struct shared_tier *tier;
    struct errand errand;
};
int stay_begin(struct cache *cache, struct stay *stay, struct ebbfs_error *error);
void stay_end(struct stay *stay);
#define auto_stay __attribute__((cleanup(stay_end)))

/* These need the lock. Those that take a worker let go of it meanwhile, and return whether they
 * found anything to do. */
/* fetch.c */
struct flight *flight_for(struct shared_tier *tier, struct span key);
bool fetch_next(struct worker *worker);

/* arrival.c */
/* Whether the key, with this hash, is absent and may come from the shared tier. */
bool is_wanted(struct cache *cache, struct span key, uint64_t path);
/* Off the lock. */
int fetch_from(struct shared_tier *tier, struct bucket *bucket, struct errand *errand,
               const struct flight *flight);
int read_object(struct bucket *bucket, struct errand *errand, enum object_kind kind,
                struct span key, struct object_reader *reader);

/* upload.c. It lowers `wake` to when it next has work. */
bool upload_next(struct worker *worker, int64_t *wake);
void sweep_for_uploads(struct shared_tier *tier);
/* Off the lock. */
int write_object(struct bucket *bucket, struct errand *errand, const struct object *head,
                 struct object_writer *writer);

/* record.c */
void pull_more(struct shared_tier *tier);
