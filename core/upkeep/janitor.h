/* The janitor: the background thread for all that time, rather than a call, brings about. It drops
 * what expires, keeps the disk's free space, answers memory pressure, and now and then saves the
 * order of use and settles new value files. */
#pragma once

struct cache;

int janitor_start(struct cache *cache);
/* Does nothing if it is not running. */
void janitor_stop(struct cache *cache);

/* Queues the order of use for the next commit. Call off the lock. */
void janitor_save_uses(struct cache *cache);
/* Does now all that may be put off: the next commit then leaves nothing unsaved, and every value
 * file is on stable storage. Call off the lock. */
int janitor_catch_up(struct cache *cache);
