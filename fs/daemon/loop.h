/* The threads that read and answer the kernel's requests.
 *
 * Most requests take a microsecond to serve, and waking a thread takes ten. So one thread at a
 * time reads, and it serves what it read itself. Another takes over the reading when a request is
 * known to be slow, when several callers are waiting, or when the reader has been away for a
 * millisecond. Reading in turn also gives the requests an order, which loop_await_closes() needs.
 */
#pragma once

#include <fuse_lowlevel.h>
#include <stdbool.h>

struct loop;

/* For a supervised daemon; otherwise all zeros. */
struct gate {
    /* Asked before each request is read, while none is being served. True ends the loop, and leaves
     * what is waiting to the next daemon. */
    bool (*closes)(void *context);
    void *context;
    _Atomic uint64_t *requests; /* is kept at the number read */
};

/* `max_threads` is brought within 2 and 256. Any number serves, because no handler ever waits for a
 * request that has not been read yet. */
uint32_t loop_thread_limit(uint64_t max_threads);
int loop_start(struct fuse_session *session, uint64_t max_threads, const struct gate *gate,
               struct loop **out);
/* Becomes readable when the kernel has ended the session. */
int loop_ended_fd(const struct loop *loop);
/* Serves what is already waiting, ends the threads, and frees the loop. */
void loop_stop(struct loop *loop);

/* close() returns before the kernel's RELEASE is served. This waits for each that was sent before
 * the caller's own request. */
void loop_await_closes(struct loop *loop);

/* Of the request that this thread is serving: the kernel's number for it, and whether a daemon that
 * has died had read it before. */
uint64_t loop_request_number(void);
bool loop_request_is_resent(void);
