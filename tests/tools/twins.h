/* One of the two directories that twins compares. A step says what it saw, and both must agree. */
#pragma once

#include "support/stamped.h"

enum {
    SLOTS = 4,
    LARGEST = 256 * 1024
};

struct mapping {
    char *start; /* NULL if there is none */
    bool writable;
};

struct side {
    int root;
    int slots[SLOTS];
    struct mapping mappings[SLOTS];
    uint64_t dice;
    char said[8192];
};

extern char bytes[2 * LARGEST];

#define SAY(side, ...)                                                                             \
    snprintf(strchr((side)->said, '\0'), sizeof(side)->said - strlen((side)->said), __VA_ARGS__)

static inline long note(struct side *side, const char *call, long result)
{
    SAY(side, "%s: %s; ", call, result < 0 ? strerror(errno) : "ok");
    return result;
}

#define TRY(side, call) note(side, #call, call)

static inline uint64_t roll(struct side *side, uint64_t limit)
{
    return random_below(&side->dice, limit);
}

/* On both sides of the inline threshold. */
static inline size_t pick_size(struct side *side)
{
    const uint64_t limits[] = {10, 5000, 25000, LARGEST / 2};
    return roll(side, limits[roll(side, COUNT_OF(limits))]);
}

static inline void note_bytes(struct side *side, ssize_t size)
{
    uint64_t sum = 0;
    for (ssize_t i = 0; i < size; i++)
        sum = sum * 31 + (unsigned char)bytes[i];
    SAY(side, "%zd bytes, sum %jx; ", size, (uintmax_t)sum);
}

/* A random step on the file "a", through any of the descriptors and mappings that it has. */
void use_one_file(struct side *side);
