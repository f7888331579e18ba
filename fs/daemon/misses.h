/* Telling a miss from the creation of a new key.
 *
 * The kernel looks a name up before it creates it, and does not say why it asks. So each caller's
 * latest failed lookups wait here, and count only if that caller does not go on to create the name.
 */
#pragma once

#include <pthread.h>

#include "engine/engine.h"

struct failed_lookups {
    uint32_t caller;
    uint64_t count;
    uint64_t name_hash;
    int64_t time; /* of the last */
    bool skips_next;
};

struct misses {
    pthread_mutex_t lock;
    struct failed_lookups pending[64];
    uint64_t confirmed;
};

void misses_note(struct misses *misses, uint32_t caller, handle_t directory, struct span name);
void misses_excuse(struct misses *misses, uint32_t caller, handle_t directory, struct span name);
void misses_excuse_latest(struct misses *misses, uint32_t caller);
/* After ESTALE the kernel looks the name up twice: to check the entry that it has, and then afresh.
 * That is one miss, so the first lookup is skipped. */
void misses_expect_retry(struct misses *misses, uint32_t caller);
/* Returns the misses since the last call. Lookups that are still pending count too, and can no
 * longer be excused, so a total that was shown never falls. */
uint64_t misses_collect(struct misses *misses);
