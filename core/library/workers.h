/* A bounded pool of threads that keeps order where it matters.
 *
 * Jobs wait in one queue. A job belongs to a lane, and each lane has one thread, so the jobs of a
 * lane run in order. A job without a lane runs alone, between all earlier and all later jobs. */
#pragma once

#include "base/list.h"
#include "base/thread.h"

enum {
    LANE_LIMIT = 64
};

struct job {
    struct link link;
    uint64_t lane; /* any number, such as a hash */
    bool runs_alone;
    uint64_t weight;              /* the bytes that it holds */
    void (*run)(struct job *job); /* frees it too */
};

struct lane {
    struct workers *workers;
    struct thread thread;
    pthread_cond_t wake;
    struct link ready;
};

struct workers {
    pthread_mutex_t lock;
    pthread_cond_t progress;
    struct link waiting; /* behind a job that runs alone */
    struct lane lanes[LANE_LIMIT];
    uint32_t lane_count;
    uint64_t admitted; /* ready or running */
    uint64_t weight;   /* of all jobs */
    bool exclusive;    /* the one admitted job runs alone */
    bool stopping;
};

void workers_init(struct workers *workers, uint32_t lane_count);
/* Takes the job over, unless it fails. */
int workers_submit(struct workers *workers, struct job *job);
/* These return once the jobs submitted so far are done, and once no job is left: jobs that submit
 * more can put that off for ever. -EDEADLK on one of the pool's own threads. */
int workers_await_earlier(struct workers *workers);
int workers_drain(struct workers *workers);
void workers_destroy(struct workers *workers);
