/* Questions to the table of mounts. Paths are absolute. */
#pragma once

#include <stdbool.h>

/* Any mount point strictly below the path, or NULL. Free the result. */
char *mount_below(const char *path);
/* Whether the path lies strictly below the mount point of an ebbfs. */
bool is_in_a_mount(const char *path);
bool mount_has_option(const char *mountpoint, const char *option);

typedef void mount_visitor(void *context, const char *mountpoint);
/* Visits each ebbfs that this user mounted. */
void visit_own_mounts(mount_visitor *visit, void *context);
