/* The daemon: one cache behind one mount. */
#pragma once

#include "daemon/loop.h"
#include "daemon/options.h"

#define CONTAINER_FLAGS "--device /dev/fuse --cap-add SYS_ADMIN --security-opt apparmor=unconfined"

/* Mounts, calls `on_ready`, and serves until it is unmounted or told to stop. Both paths are
 * absolute. The mount point is made only once the store has opened. */
int daemon_run(const char *store, const char *mountpoint, const struct mount_options *options,
               void (*on_ready)(void *context), void *context, struct ebbfs_error *error);
/* The same for one that a supervisor has started, as in succession.h. It is in supervised.c. */
int daemon_run_supervised(const char *store, const char *mountpoint,
                          const struct mount_options *options, struct ebbfs_error *error);

/* The steps that those two share. */
struct daemon;

struct readiness {
    void (*prepare)(void *context);  /* before any request is read; may be NULL */
    void (*announce)(void *context); /* once they are; may be NULL */
    void *context;
    int signal_fd;
    struct gate gate;
};

/* Blocks the signals that stop a mount, and returns a descriptor that reads them. */
int daemon_prepare_process(struct ebbfs_error *error);
void daemon_init(struct daemon *daemon, const struct mount_options *options);
/* With its cache and session set. Returns when the loop has ended. */
int daemon_serve(struct daemon *daemon, const char *mountpoint, const struct readiness *readiness,
                 struct ebbfs_error *error);
