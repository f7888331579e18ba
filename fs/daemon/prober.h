/* Makes the kernel drop a name that is still in use, such as that of a value cleared while open.
 *
 * FUSE has a notification for this, but it waits unkillably for the directory's lock, which a
 * caller may hold while it waits for us. A daemon killed just then could never finish dying, and
 * its callers would hang. So a thread walks the path instead, as any program might. It is answered
 * ESTALE, on which the kernel looks each part of the path up again. That thread has its own table
 * of descriptors, without /dev/fuse, so the daemon's death ends the connection and frees it. */
#pragma once

#include "base/buffer.h"
#include "base/text.h"
#include "base/thread.h"

struct prober {
    const char *mountpoint;
    struct thread thread;
    _Atomic uint32_t thread_id;

    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct buffer paths; /* each ends in a NUL */
    bool is_probing;
    _Atomic bool stopping;
};

void prober_init(struct prober *prober, const char *mountpoint);
int prober_start(struct prober *prober);
/* Requests must still be served meanwhile. */
void prober_stop(struct prober *prober);
/* Returns whether it waits for no request, and never will again. */
bool prober_stop_if_idle(struct prober *prober);
void prober_destroy(struct prober *prober);

/* `path` is from the mount's root. */
void prober_add(struct prober *prober, const char *path);

static inline bool is_prober(const struct prober *prober, uint32_t caller)
{
    return caller != 0 && caller == prober->thread_id;
}
