/* The checks before a mount. They come first so that a refusal touches nothing, and so that each
 * can name its remedy, which the errors of libfuse and fusermount3 do not. */
#pragma once

#include "daemon/options.h"

/* Both paths are absolute. Clears a mount whose daemon has died. */
int preflight(const char *store, const char *mountpoint, const struct mount_options *options,
              struct ebbfs_error *error);
