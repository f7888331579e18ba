/* The supervisor: a parent that keeps the mount while its daemon is replaced.
 *
 * A mount lives for as long as somebody has its /dev/fuse open, and calls wait in the kernel until
 * somebody reads them. So all that this process needs is that descriptor, and the memory in which
 * one daemon leaves word for the next (daemon/succession.h). It never opens the store. */
#pragma once

#include "daemon/options.h"

/* As daemon_run(). `program` is absolute. Returns the last daemon's exit status, or a negative
 * errno with a reason. */
int supervisor_run(const char *program, const char *store, const char *mountpoint,
                   const struct mount_options *options, void (*on_ready)(void *context),
                   void *context, struct ebbfs_error *error);
