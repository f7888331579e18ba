/* Finding a mount from a path, and taking it down. */
#pragma once

#include <stdbool.h>

/* As realpath(), but the end of the path need not exist, and may be a mount whose daemon has died.
 * NULL, with errno set, on failure. Free the result. */
char *absolute_path(const char *path);
/* For absolute paths. A directory is within itself. */
bool path_is_within(const char *path, const char *directory);

/* The source of the topmost mount on this absolute path if that is an ebbfs, else NULL. It is the
 * store, unless the mount has the option fsname. Free the result. */
char *mount_source(const char *path);
/* Whether the topmost mount on this absolute path is an ebbfs. */
bool is_mount_point(const char *path);
/* The same, and its daemon has died. */
bool is_dead_mount(const char *path);
/* Takes down each whose daemon has died. Returns how many, or a negative errno. */
int clear_dead_mounts(const char *path);
/* As root, or else through fusermount3. -EBUSY if it is in use and `lazily` is not set. */
int detach_mount(const char *path, bool lazily);
