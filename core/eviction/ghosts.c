#include "eviction/ghosts.h"

#include <stdlib.h>

#include "base/numbers.h"

enum {
    WAYS = 4,
    SMALLEST = 1024,
    TIME_BITS = 44
};
#define TIME_MASK ((UINT64_C(1) << TIME_BITS) - 1)

static uint64_t *bucket_of(const struct ghosts *ghosts, uint64_t path)
{
    return &ghosts->entries[path * WAYS & (ghosts->capacity - 1)];
}

void ghosts_add(struct ghosts *ghosts, uint64_t path, int64_t last_use, uint64_t values)
{
    if (ghosts->capacity < max_u64(values + values / 2, SMALLEST)) {
        size_t capacity = SMALLEST;
        while (capacity < values + values / 2)
            capacity *= 2;
        ghosts_free(ghosts);
        if (!(ghosts->entries = calloc(capacity, sizeof *ghosts->entries)))
            return;
        ghosts->capacity = capacity;
    }
    uint64_t *bucket = bucket_of(ghosts, path);
    size_t oldest = 0;
    for (size_t way = 1; way < WAYS; way++)
        oldest = (bucket[way] & TIME_MASK) < (bucket[oldest] & TIME_MASK) ? way : oldest;
    const uint64_t time = (uint64_t)max_i64(last_use / MILLISECOND, 1);
    bucket[oldest] = (path & ~TIME_MASK) | time;
}

int64_t ghosts_take(struct ghosts *ghosts, uint64_t path)
{
    uint64_t *bucket = ghosts->entries ? bucket_of(ghosts, path) : NULL;
    for (size_t way = 0; bucket && way < WAYS; way++) {
        const uint64_t entry = bucket[way];
        if (entry != 0 && ((entry ^ path) & ~TIME_MASK) == 0) {
            bucket[way] = 0;
            return (int64_t)min_u64(entry & TIME_MASK, NEVER / MILLISECOND) * MILLISECOND;
        }
    }
    return 0;
}

void ghosts_free(struct ghosts *ghosts)
{
    free(ghosts->entries);
    *ghosts = (struct ghosts){0};
}
