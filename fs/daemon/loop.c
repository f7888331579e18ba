#include "daemon/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/fuse.h>
#include <poll.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <sys/mman.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/io.h"
#include "base/numbers.h"
#include "base/thread.h"
#include "daemon/heap.h"
#include "daemon/session.h"

enum {
    WORKER_LIMIT = 256,   /* they start as they are needed */
    CROWD = 4,            /* another thread helps once this many callers in a row had to wait */
    LAST_REQUESTS = 4096, /* served after a stop, if callers never pause */
};

/* In a burst the next request comes sooner than a sleep and a wake-up would take. */
#define SPIN_TIME (50 * MICROSECOND)
#define WATCH_INTERVAL MILLISECOND

/* libfuse reads at most the largest write and a page of headers. */
#define REQUEST_ROOM (LARGEST_WRITE + 64 * KIB)

/* FUSE_UNIQUE_RESEND, which is newer than the headers beside libfuse 3.14. */
#define RESENT (UINT64_C(1) << 63)

static _Thread_local uint64_t request_number;

struct worker {
    struct loop *loop;
    struct thread thread;
    struct fuse_buf request;
    _Atomic uint64_t closing; /* the number of the RELEASE or FORGET that it is serving, or 0 */
};

struct loop {
    struct fuse_session *session;
    int stop_fd;
    int ended_fd;
    uint64_t max_threads;
    struct gate gate;
    struct worker workers[WORKER_LIMIT];

    _Atomic bool reading; /* the turn to read, and with it the next five fields */
    bool in_burst;
    int64_t no_spin_until;
    uint32_t last_caller;
    uint32_t crowd;
    uint32_t last_requests;

    _Atomic uint64_t sequence;
    _Atomic uint32_t busy;
    _Atomic uint32_t close_waiters;
    _Atomic bool watcher_asleep;
    _Atomic bool stopping;
    _Atomic bool ended;

    pthread_mutex_t lock;
    pthread_cond_t parked;
    pthread_cond_t watch;
    pthread_cond_t closed;
    uint32_t started;
    uint32_t spare; /* parked, or starting */
    bool has_watcher;
    bool help_wanted;
};

static void end_loop(struct loop *loop)
{
    HOLD_MUTEX(&loop->lock);
    loop->ended = true;
    eventfd_write(loop->ended_fd, 1);
    pthread_cond_broadcast(&loop->parked);
    pthread_cond_broadcast(&loop->watch);
}

/* A slow request must not hold up the rest, so this returns when nobody has been reading for an
 * interval, and its caller takes over. On an idle mount it sleeps until the next request. */
static void watch_reader(struct loop *loop)
{
    while (!loop->ended) {
        const uint64_t sequence = loop->sequence;
        condition_wait_until(&loop->watch, &loop->lock, clock_steady() + WATCH_INTERVAL);
        if (loop->sequence != sequence)
            continue;
        if (!loop->reading)
            return;
        loop->watcher_asleep = true;
        while (loop->sequence == sequence && loop->reading && !loop->ended)
            pthread_cond_wait(&loop->watch, &loop->lock);
        loop->watcher_asleep = false;
    }
}

static void *work(void *argument);

static int start_worker(struct loop *loop)
{
    if (loop->ended || loop->started == loop->max_threads)
        return -EAGAIN;
    struct worker *worker = &loop->workers[loop->started];
    worker->loop = loop;
    if (!worker->request.mem && !(worker->request.mem = heap_map_sparse(REQUEST_ROOM)))
        return -ENOMEM;
    const int result = thread_start(&worker->thread, "ebbfs-request", work, worker);
    loop->started += result == 0;
    loop->spare += result == 0;
    return result;
}

/* Wakes a parked thread, or starts one. If neither is possible, the next thread to finish its
 * request takes the job. */
static void rouse_spare(struct loop *loop)
{
    if (loop->spare > 0)
        pthread_cond_signal(&loop->parked);
    else
        start_worker(loop);
}

/* Returns when this thread is needed to read. Meanwhile one of the parked threads keeps watch. */
static void park(struct loop *loop, bool is_new)
{
    HOLD_MUTEX(&loop->lock);
    loop->spare += !is_new;
    while (!loop->ended && !loop->help_wanted && loop->has_watcher)
        pthread_cond_wait(&loop->parked, &loop->lock);
    loop->spare--;
    if (loop->help_wanted) {
        loop->help_wanted = false;
    } else if (!loop->ended) {
        loop->has_watcher = true;
        watch_reader(loop);
        loop->has_watcher = false;
    }
    if (!loop->has_watcher)
        rouse_spare(loop);
}

static void call_for_help(struct loop *loop)
{
    HOLD_MUTEX(&loop->lock);
    loop->help_wanted = true;
    rouse_spare(loop);
}

static void sleep_until_request(struct loop *loop)
{
    struct pollfd waits[] = {{.fd = fuse_session_fd(loop->session), .events = POLLIN},
                             {.fd = loop->stopping ? -1 : loop->stop_fd, .events = POLLIN}};
    poll(waits, COUNT_OF(waits), waits[1].fd < 0 ? 1 : -1);
}

/* A thread that yields to a busy one waits out its whole time slice, where a sleeping one would be
 * woken at once. So when the CPUs are taken, spinning stops for a while. */
static void spin_once(struct loop *loop, int64_t before)
{
    sched_yield();
    const int64_t away = clock_steady() - before;
    if (away > 10 * SPIN_TIME)
        loop->no_spin_until = before + min_i64(20 * away, SECOND);
}

/* A request that is being served may depend on a later one, so reading goes on until none is. */
static bool may_end(const struct loop *loop)
{
    return loop->stopping && loop->busy == 0;
}

/* Returns whether there is a request, and sets whether it was already waiting. */
static bool receive(struct loop *loop, struct fuse_buf *request, bool *was_waiting)
{
    if (may_end(loop) && ++loop->last_requests > LAST_REQUESTS)
        return false;
    int64_t start = 0;
    for (;;) {
        if (loop->gate.closes && loop->busy == 0 && loop->gate.closes(loop->gate.context))
            return false;
        const bool last_look = may_end(loop);
        const int size = fuse_session_receive_buf(loop->session, request);
        if (size > 0)
            break;
        if ((size != -EAGAIN && size != -EINTR) || last_look)
            return false;
        const int64_t now = clock_steady();
        start = start ? start : now;
        if (loop->in_burst && now - start < SPIN_TIME && now >= loop->no_spin_until)
            spin_once(loop, now);
        else
            sleep_until_request(loop);
    }
    *was_waiting = start == 0;
    loop->in_burst = start == 0 || clock_steady() - start < 2 * SPIN_TIME;
    return true;
}

static bool is_slow(uint32_t opcode)
{
    return opcode == FUSE_FSYNC || opcode == FUSE_FSYNCDIR || opcode == FUSE_SETXATTR ||
           opcode == FUSE_FALLOCATE;
}

static bool is_crowded(struct loop *loop, const struct fuse_in_header *header, bool was_waiting)
{
    if (header->pid == 0) /* the kernel's own, such as a RELEASE */
        return false;
    loop->crowd = was_waiting && header->pid != loop->last_caller ? loop->crowd + 1 : 0;
    loop->last_caller = header->pid;
    return loop->crowd > 0 && loop->crowd % CROWD == 0;
}

static void wake(struct loop *loop, pthread_cond_t *condition)
{
    HOLD_MUTEX(&loop->lock);
    pthread_cond_broadcast(condition);
}

/* Called with the turn to read, which it gives up before it serves. */
static void serve_next(struct worker *worker)
{
    struct loop *loop = worker->loop;
    bool was_waiting = false;
    if (!receive(loop, &worker->request, &was_waiting)) {
        end_loop(loop);
        return;
    }
    const struct fuse_in_header *header = worker->request.mem;
    const uint32_t opcode = header->opcode;
    const bool closes =
        opcode == FUSE_RELEASE || opcode == FUSE_FORGET || opcode == FUSE_BATCH_FORGET;
    const bool needs_help = is_crowded(loop, header, was_waiting) || is_slow(opcode);
    const uint64_t number = ++loop->sequence;
    if (closes)
        worker->closing = number;
    if (loop->gate.requests)
        atomic_store_explicit(loop->gate.requests, number, memory_order_relaxed);
    request_number = header->unique;
    heap_follow_growth();
    loop->busy++;
    loop->reading = false;
    if (loop->watcher_asleep)
        wake(loop, &loop->watch);
    if (needs_help)
        call_for_help(loop);

    fuse_session_process_buf(loop->session, &worker->request);

    loop->busy--;
    if (closes) {
        worker->closing = 0;
        if (loop->close_waiters > 0)
            wake(loop, &loop->closed);
    }
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    park(worker->loop, true);
    while (!worker->loop->ended) {
        if (atomic_exchange(&worker->loop->reading, true))
            park(worker->loop, false);
        else
            serve_next(worker);
    }
    return NULL;
}

static bool closes_under_way(const struct loop *loop, uint64_t up_to)
{
    for (uint32_t i = 0; i < loop->started; i++) {
        const uint64_t closing = loop->workers[i].closing;
        if (closing != 0 && closing <= up_to)
            return true;
    }
    return false;
}

void loop_await_closes(struct loop *loop)
{
    const uint64_t up_to = loop->sequence;
    HOLD_MUTEX(&loop->lock);
    loop->close_waiters++;
    while (closes_under_way(loop, up_to))
        pthread_cond_wait(&loop->closed, &loop->lock);
    loop->close_waiters--;
}

uint64_t loop_request_number(void)
{
    return request_number & ~RESENT;
}

bool loop_request_is_resent(void)
{
    return request_number & RESENT;
}

uint32_t loop_thread_limit(uint64_t max_threads)
{
    return (uint32_t)min_u64(max_u64(max_threads, 2), WORKER_LIMIT);
}

int loop_start(struct fuse_session *session, uint64_t max_threads, const struct gate *gate,
               struct loop **out)
{
    struct loop *loop = *out = calloc(1, sizeof *loop);
    if (!loop)
        return -ENOMEM;
    loop->session = session;
    loop->gate = *gate;
    loop->max_threads = loop_thread_limit(max_threads);
    loop->stop_fd = eventfd(0, EFD_CLOEXEC);
    loop->ended_fd = eventfd(0, EFD_CLOEXEC);
    pthread_mutex_init(&loop->lock, NULL);
    condition_init(&loop->parked);
    condition_init(&loop->watch);
    condition_init(&loop->closed);

    const int device = fuse_session_fd(session);
    const bool ready = loop->stop_fd >= 0 && loop->ended_fd >= 0 &&
                       fcntl(device, F_SETFL, fcntl(device, F_GETFL) | O_NONBLOCK) == 0;
    int result = ready ? 0 : last_error();
    if (result == 0) {
        HOLD_MUTEX(&loop->lock);
        loop->help_wanted = true;
        result = start_worker(loop);
    }
    if (result < 0) {
        loop_stop(loop);
        *out = NULL;
    }
    return result;
}

int loop_ended_fd(const struct loop *loop)
{
    return loop->ended_fd;
}

void loop_stop(struct loop *loop)
{
    loop->stopping = true;
    eventfd_write(loop->stop_fd, 1);
    /* Workers start other workers, so one could be missed here. But the first worker exits only
     * once the loop has ended, and from then on no thread starts. */
    for (int i = 0; i < WORKER_LIMIT; i++) {
        thread_join(&loop->workers[i].thread);
        if (loop->workers[i].request.mem)
            munmap(loop->workers[i].request.mem, REQUEST_ROOM);
    }
    pthread_cond_destroy(&loop->closed);
    pthread_cond_destroy(&loop->watch);
    pthread_cond_destroy(&loop->parked);
    pthread_mutex_destroy(&loop->lock);
    cleanup_descriptor(&loop->ended_fd);
    cleanup_descriptor(&loop->stop_fd);
    free(loop);
}
