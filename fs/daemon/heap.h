/* Tuning the C library's heap for a daemon whose memory tier lives there. */
#pragma once

void heap_configure(void);

/* Asks for huge pages wherever the heap has grown. While the memory tier fills, page faults are
 * otherwise most of the cost of a write. Nearly free if it has not grown. For one thread at a time.
 */
void heap_follow_growth(void);
