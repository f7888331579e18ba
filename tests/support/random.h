/* Seeded pseudo-random numbers (SplitMix64), so that every run of a test is the same. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

static inline uint64_t random_next(uint64_t *state)
{
    uint64_t z = *state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

static inline uint64_t random_below(uint64_t *state, uint64_t limit)
{
    return limit ? random_next(state) % limit : 0;
}

static inline void random_fill(void *bytes, size_t size, uint64_t seed)
{
    seed = random_next(&seed);
    for (size_t at = 0; at < size; at += 8) {
        const uint64_t word = random_next(&seed);
        if (size - at >= 8)
            memcpy((char *)bytes + at, &word, 8);
        else
            memcpy((char *)bytes + at, &word, size - at);
    }
}
