/* What policy=adaptive has learnt, from one mount to the next.
 *
 * A CI job mounts, uses each key once, and unmounts. If the ghosts went each time, nothing new
 * could ever become hot. They are only hints, so the file is not synced, and may be old or missing.
 */
#pragma once

struct cache;

/* Before anything has hashed a path. */
void ghost_file_read(struct cache *cache);
/* While no other thread can evict. */
void ghost_file_write(struct cache *cache);
