#include "base/sort.h"

#include <stdlib.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/numbers.h"

enum {
    DIGIT_BITS = 11,
    DIGITS = 1 << DIGIT_BITS
};

static size_t digit_of(const struct keyed *item, int64_t lowest, uint32_t shift)
{
    return ((uint64_t)item->key - (uint64_t)lowest) >> shift & (DIGITS - 1);
}

static void sort_by_digit(const struct keyed *from, struct keyed *to, size_t count, int64_t lowest,
                          uint32_t shift)
{
    size_t starts[DIGITS + 1] = {0};
    for (size_t i = 0; i < count; i++)
        starts[digit_of(&from[i], lowest, shift) + 1]++;
    for (size_t digit = 1; digit < DIGITS; digit++)
        starts[digit] += starts[digit - 1];
    for (size_t i = 0; i < count; i++)
        to[starts[digit_of(&from[i], lowest, shift)]++] = from[i];
}

/* A radix sort of each key's distance from the lowest, which has few digits. */
bool sort_keyed(struct buffer *items)
{
    const size_t count = buffer_count(items, struct keyed);
    if (items->failed || count < 2)
        return !items->failed;
    auto_free struct keyed *spare = malloc(items->size);
    if (!spare)
        return false;
    struct keyed *sorted = buffer_items(items, struct keyed);
    struct keyed *other = spare;
    int64_t lowest = INT64_MAX;
    int64_t highest = INT64_MIN;
    for (size_t i = 0; i < count; i++) {
        lowest = min_i64(lowest, sorted[i].key);
        highest = max_i64(highest, sorted[i].key);
    }
    const uint64_t range = (uint64_t)highest - (uint64_t)lowest;
    for (uint32_t shift = 0; shift < 64 && range >> shift; shift += DIGIT_BITS) {
        struct keyed *from = sorted;
        sort_by_digit(from, other, count, lowest, shift);
        sorted = other;
        other = from;
    }
    if (sorted == spare)
        memcpy(items->bytes, spare, items->size);
    return true;
}
