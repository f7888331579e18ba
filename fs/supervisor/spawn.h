/* Starting one daemon for a mount that is already there. */
#pragma once

#include <sys/types.h>

#include "base/report.h"

struct launch {
    char *const *arguments; /* the first is the installed program */
    int device;
    int succession;
};

/* Each has a clone of the device. The kernel keeps the requests that were read with the clone that
 * read them, and fails them when that is closed. */
struct child {
    pid_t pid;
    int socket;
    int device;
};

/* Runs the open file `program`, or with -1 the installed one, and returns once it is READY. */
int child_start(const struct launch *launch, int program, struct child *child,
                struct ebbfs_error *error);
/* Fails any request that it had read. */
void child_let_go(struct child *child);
