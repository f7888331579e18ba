/* Settling: putting new value files on stable storage, with one syncfs() for all of them. */
#pragma once

struct cache;

/* Call off the lock. A failure is also kept for settle_take_loss(). */
void settle_files(struct cache *cache);
/* The error of any settling that failed or lost a value since the last call, or 0. */
int settle_take_loss(struct cache *cache);
