/* Finding a mount from a path, talking to it, and taking it down. */
#pragma once

#include <stdbool.h>

#include "base/report.h"
#include "protocol.h"

/* As realpath(), but the end of the path need not exist, and may be a mount whose daemon has died.
 * NULL, with errno set, on failure. Free the result. */
char *absolute_path(const char *path);
/* For absolute paths. A directory is within itself. */
bool path_is_within(const char *path, const char *directory);

/* Whether the topmost mount on this absolute path is an ebbfs. */
bool is_mount_point(const char *path);
/* Takes down each whose daemon has died. Returns how many, or a negative errno. */
int clear_dead_mounts(const char *path);
/* As root, or else through fusermount3. -EBUSY if it is in use and `lazily` is not set. */
int detach_mount(const char *path, bool lazily);

/* Opens a directory of a live mount, and reads its status. Returns the descriptor, or a negative
 * errno with a message that says plainly what the path is instead. */
int open_mount(const char *path, struct status *status, struct ebbfs_error *error);
