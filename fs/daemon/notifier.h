/* Tells the kernel what eviction has taken, so that it stops answering from its own caches.
 *
 * Expiring a node's attributes takes no kernel lock, so it is done at once, before the request
 * that evicted the node is answered. From then on any use of the name reaches us, gets ESTALE, and
 * makes the kernel drop it. That is enough, except in two cases, which a thread sees to later:
 * - The reply that introduces the node is still on its way. The notification is repeated.
 * - The node is open, so it must not get ESTALE, or is a cleared directory, whose type the kernel
 *   remembers. Its name is dropped explicitly. That waits, unkillably, for the directory's lock,
 *   which a request to us may hold. If the daemon is killed just then, the mount hangs until the
 *   next `ebbfs mount` or `unmount` aborts it: hence for these nodes only. */
#pragma once

#include <fuse_lowlevel.h>

#include "base/thread.h"
#include "cache/engine.h"

struct notifier {
    struct cache *cache;
    struct fuse_session *session;
    struct thread thread;

    pthread_mutex_t sending; /* taken before `lock` */
    struct buffer nodes_being_sent;

    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct buffer nodes; /* handles */
    struct buffer repeats;
    struct buffer names;
    uint32_t long_requests;
    _Atomic bool stopping;
};

void notifier_init(struct notifier *notifier, struct cache *cache, struct fuse_session *session);
int notifier_start(struct notifier *notifier);
/* Requests must still be served meanwhile: the thread may be waiting behind one. */
void notifier_stop(struct notifier *notifier);
void notifier_destroy(struct notifier *notifier);

/* Around a request that may hold a directory's lock for long. Names wait until there is none. */
void notifier_begin_long_request(struct notifier *notifier);
void notifier_end_long_request(struct notifier *notifier);

void notifier_note_node(struct notifier *notifier, handle_t node);
void notifier_note_name(struct notifier *notifier, handle_t directory, struct span name);
/* Returns once every node noted so far, by any thread, is expired in the kernel. */
void notifier_flush(struct notifier *notifier);
