/* Tells the kernel what eviction has taken, so that it stops answering from its own caches.
 *
 * Expiring a node's attributes takes no kernel lock, so it is done at once, before the request
 * that evicted the node is answered. From then on `stat` asks us, and gets ESTALE. Dropping a name
 * needs its directory's lock, which that very request may hold, so a thread of its own does that
 * later. It frees the kernel's memory; nothing waits for it. */
#pragma once

#include <fuse_lowlevel.h>

#include "base/thread.h"
#include "cache/engine.h"

struct notifier {
    struct ebbfs *cache;
    struct fuse_session *session;
    struct thread thread;

    pthread_mutex_t sending; /* taken before `lock` */
    struct buffer nodes_being_sent;

    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct buffer nodes; /* handles */
    struct buffer names;
    _Atomic bool stopping;
};

void notifier_init(struct notifier *notifier, struct ebbfs *cache, struct fuse_session *session);
int notifier_start(struct notifier *notifier);
/* Requests must still be served meanwhile: the thread may be waiting behind one. */
void notifier_stop(struct notifier *notifier);
void notifier_destroy(struct notifier *notifier);

void notifier_note_node(struct notifier *notifier, handle_t node);
void notifier_note_name(struct notifier *notifier, handle_t directory, struct span name);
/* Returns once every node noted so far, by any thread, is expired in the kernel. */
void notifier_flush(struct notifier *notifier);
