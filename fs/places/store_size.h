#pragma once

#include <stdint.h>

/* The bytes that a store takes on its disk. A live mount knows, and `mountpoint` may be NULL if
 * there is none; the store's files are then counted. */
uint64_t size_on_disk(const char *store, const char *mountpoint);
