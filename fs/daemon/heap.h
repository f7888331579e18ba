/* Tuning the C library's heap for a daemon whose memory tier lives there. */
#pragma once

#include <stddef.h>

void heap_configure(void);

/* Asks for huge pages wherever the heap has grown. While the memory tier fills, page faults are
 * otherwise most of the cost of a write. Nearly free if it has not grown. For one thread at a time.
 */
void heap_follow_growth(void);

/* For a large buffer of which little may ever be used: in the heap, touching one byte of it could
 * cost a huge page. NULL if there is no memory. Free it with munmap(). */
void *heap_map_sparse(size_t size);
