#include "library/workers.h"

#include <errno.h>

#include "base/numbers.h"

/* At most 4,096 jobs, or 16 MiB of them. */
#define WEIGHT_LIMIT (16 * MIB)
#define LEAST_WEIGHT (4 * KIB)

static _Thread_local const struct workers *own_pool;

static struct lane *lane_of(struct workers *workers, const struct job *job)
{
    return &workers->lanes[job->lane % workers->lane_count];
}

static void admit_waiting(struct workers *workers)
{
    list_each_safe (at, &workers->waiting) {
        struct job *job = container_of(at, struct job, link);
        if (workers->admitted > 0 && (job->runs_alone || workers->exclusive))
            return;
        workers->admitted++;
        workers->exclusive = job->runs_alone;
        link_remove(at);
        list_append(&lane_of(workers, job)->ready, at);
        pthread_cond_signal(&lane_of(workers, job)->wake);
    }
}

static void *run_lane(void *argument)
{
    struct lane *lane = argument;
    struct workers *workers = lane->workers;
    own_pool = workers;
    HOLD_MUTEX(&workers->lock);
    while (!workers->stopping) {
        if (list_is_empty(&lane->ready)) {
            pthread_cond_wait(&lane->wake, &workers->lock);
            continue;
        }
        struct job *job = container_of(list_take_first(&lane->ready), struct job, link);
        const uint64_t weight = job->weight;
        pthread_mutex_unlock(&workers->lock);
        job->run(job);
        pthread_mutex_lock(&workers->lock);
        workers->admitted--;
        workers->weight -= weight;
        admit_waiting(workers);
        pthread_cond_broadcast(&workers->progress);
    }
    return NULL;
}

void workers_init(struct workers *workers, uint32_t lane_count)
{
    *workers = (struct workers){.lane_count = lane_count};
    pthread_mutex_init(&workers->lock, NULL);
    condition_init(&workers->progress);
    list_init(&workers->waiting);
    for (uint32_t i = 0; i < lane_count; i++) {
        workers->lanes[i].workers = workers;
        condition_init(&workers->lanes[i].wake);
        list_init(&workers->lanes[i].ready);
    }
}

int workers_submit(struct workers *workers, struct job *job)
{
    HOLD_MUTEX(&workers->lock);
    struct lane *lane = lane_of(workers, job);
    const int result =
        lane->thread.running ? 0 : thread_start(&lane->thread, "ebbfs-worker", run_lane, lane);
    if (result < 0)
        return result;
    /* A full queue makes callers wait, but not a callback: it runs on a worker, and the queue may
     * need that worker in order to drain. */
    while (workers->weight >= WEIGHT_LIMIT && !own_pool)
        pthread_cond_wait(&workers->progress, &workers->lock);
    job->weight = max_u64(job->weight, LEAST_WEIGHT);
    workers->weight += job->weight;
    list_append(&workers->waiting, &job->link);
    admit_waiting(workers);
    return 0;
}

struct marker {
    struct job job;
    _Atomic bool reached;
};

static void reach_marker(struct job *job)
{
    container_of(job, struct marker, job)->reached = true;
}

int workers_await_earlier(struct workers *workers)
{
    if (own_pool == workers)
        return -EDEADLK;
    struct marker marker = {.job = {.runs_alone = true, .run = reach_marker}};
    HOLD_MUTEX(&workers->lock);
    if (workers->admitted == 0)
        return 0;
    while (!lane_of(workers, &marker.job)->thread.running)
        marker.job.lane++;
    list_append(&workers->waiting, &marker.job.link);
    while (!marker.reached)
        pthread_cond_wait(&workers->progress, &workers->lock);
    return 0;
}

int workers_drain(struct workers *workers)
{
    if (own_pool == workers)
        return -EDEADLK;
    HOLD_MUTEX(&workers->lock);
    while (workers->admitted > 0)
        pthread_cond_wait(&workers->progress, &workers->lock);
    return 0;
}

void workers_destroy(struct workers *workers)
{
    pthread_mutex_lock(&workers->lock);
    workers->stopping = true;
    for (uint32_t i = 0; i < workers->lane_count; i++)
        pthread_cond_signal(&workers->lanes[i].wake);
    pthread_mutex_unlock(&workers->lock);
    for (uint32_t i = 0; i < workers->lane_count; i++) {
        thread_join(&workers->lanes[i].thread);
        pthread_cond_destroy(&workers->lanes[i].wake);
    }
    pthread_cond_destroy(&workers->progress);
    pthread_mutex_destroy(&workers->lock);
}
