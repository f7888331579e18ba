/* libfuse's session: the mount's options, and what is agreed with the kernel at the start. */
#pragma once

#include <fuse_lowlevel.h>

#include "base/numbers.h"
#include "daemon/options.h"

#define LARGEST_WRITE MIB

struct daemon;

/* The kernel's INIT request, which it sends only once. */
struct greeting {
    uint32_t size;
    _Alignas(uint64_t) char bytes[512];
};

/* With no daemon, the session can only be mounted and greeted. NULL if libfuse refuses. */
struct fuse_session *session_new(const struct mount_options *options, const char *store,
                                 struct daemon *daemon);
/* Makes the mount point too. */
int session_mount(struct fuse_session *session, const char *mountpoint, struct ebbfs_error *error);
/* Reads the greeting of a new mount, and answers it. */
int session_greet(struct fuse_session *session, struct greeting *greeting);
/* Joins a mount that was greeted before, through a copy of `device`. */
int session_join(struct fuse_session *session, int device, struct greeting *greeting);
