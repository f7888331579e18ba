/* When each of the keys that were evicted lately had last been used, for adaptive.h.
 *
 * It need not be exact, so it is a fixed table of 8-byte entries, in which the oldest of four makes
 * way. It has between 1.5 and 3 entries for each value in the cache. A zeroed one is empty. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct ghosts {
    uint64_t *entries; /* 20 bits of a path's hash, and 44 of a time in milliseconds */
    size_t capacity;   /* a power of two */
};

/* `values` is how many the cache has. When that has grown enough, the table starts again. */
void ghosts_add(struct ghosts *ghosts, uint64_t path, int64_t last_use, uint64_t values);
/* Forgets the path, and returns its last use, or 0. */
int64_t ghosts_take(struct ghosts *ghosts, uint64_t path);
void ghosts_free(struct ghosts *ghosts);
