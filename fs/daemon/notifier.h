/* Tells the kernel what eviction has taken, so that it stops answering from its own caches.
 *
 * Nothing here waits for a lock that a caller of ours can hold. There are three steps:
 * 1. The node's attributes are expired at once, before the request that evicted it is answered.
 *    From then on nearly any use of the name reaches us, gets ESTALE, and makes the kernel drop it.
 *    An open directory loses its kept listing too; the kernel locks those pages only to copy them.
 *    If the reply that introduces the node is still on its way, a thread repeats this.
 * 2. A few calls, such as realpath(), need only the name. So within 10 ms, or before a control
 *    returns, the kernel is asked to forget the node. Linux can do that from 6.18 on.
 * 3. It will not forget a node that is open. The names of those go to prober.h. */
#pragma once

#include <fuse_lowlevel.h>

#include "daemon/prober.h"
#include "engine/engine.h"

struct notifier {
    struct fuse_session *session;
    struct thread thread;
    struct prober prober;

    pthread_mutex_t sending; /* taken before `lock` */
    struct buffer being_sent;

    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct buffer stale; /* handles, for step 1 */
    struct buffer listings;
    struct buffer repeats;
    struct buffer gone;  /* handles, for step 2 */
    struct buffer names; /* each a handle, a path and a NUL, for step 3 */
    bool stopping;
};

void notifier_init(struct notifier *notifier, struct fuse_session *session, const char *mountpoint);
int notifier_start(struct notifier *notifier);
/* Requests must still be served meanwhile. */
void notifier_stop(struct notifier *notifier);
void notifier_destroy(struct notifier *notifier);

/* As in struct observer. */
void notifier_note_stale(struct notifier *notifier, handle_t node);
void notifier_note_listing(struct notifier *notifier, handle_t directory);
void notifier_note_gone(struct notifier *notifier, handle_t node, const char *path);

/* Return once step 1, or steps 1 and 2, are done for all that any thread has noted so far. */
void notifier_flush(struct notifier *notifier);
void notifier_catch_up(struct notifier *notifier);
