/* The daemon: one cache behind one mount. */
#pragma once

#include "daemon/options.h"

#define CONTAINER_FLAGS "--device /dev/fuse --cap-add SYS_ADMIN --security-opt apparmor=unconfined"

/* Mounts, calls `on_ready`, and serves until it is unmounted or told to stop. Both paths are
 * absolute. The mount point is made only once the store has opened. */
int daemon_run(const char *store, const char *mountpoint, const struct mount_options *options,
               void (*on_ready)(void *context), void *context, struct ebbfs_error *error);
