/* Talking to a live mount. */
#pragma once

#include "base/report.h"
#include "protocol.h"

/* Opens a directory of a live mount, and reads its status. Returns the descriptor, or a negative
 * errno with a message that says plainly what the path is instead. */
int open_mount(const char *path, struct status *status, struct ebbfs_error *error);
bool is_mount_root(int fd);

enum reach {
    ANY_DIRECTORY,
    ROOT_ONLY
};
/* As open_mount(), but it complains by itself, and returns -1. */
int reach_mount(const char *path, enum reach reach, struct status *status);

/* These return an exit status. The first explains errno, after a call to the mount failed. */
int complain_of_refusal(const char *action);
int set_control(int fd, const char *name, const char *value);
