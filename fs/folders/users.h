/* Which programs are using a folder. */
#pragma once

#include "base/buffer.h"

/* Appends a line for each process, of those that we may look into, that has a file open at or below
 * this absolute path, or works there. Returns how many have one open for writing. */
size_t describe_users(const char *path, struct buffer *lines);
