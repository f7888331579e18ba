#pragma once

#include <stdbool.h>

/* Stricter than is_store(), for a path that a person typed: the marker must also read like one. */
bool has_sound_marker(const char *path);

/* Deletes a store that nobody has open, and does nothing to any other directory. Its marker goes
 * last, so that what a killed call leaves is still known for a store. -EBUSY if anything is mounted
 * below it. */
int store_delete(const char *path);
