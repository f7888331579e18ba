/* Units, and arithmetic that cannot wrap. */
#pragma once

#include <stdint.h>

#define KIB ((uint64_t)1 << 10)
#define MIB ((uint64_t)1 << 20)
#define GIB ((uint64_t)1 << 30)
#define TIB ((uint64_t)1 << 40)

/* Times are nanoseconds, since the epoch or as a duration. */
#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)
#define NEVER INT64_MAX

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline int64_t min_i64(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t max_i64(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* How far `amount` is above `limit`, or 0. */
static inline uint64_t excess(uint64_t amount, uint64_t limit)
{
    return amount > limit ? amount - limit : 0;
}

static inline uint64_t divide_up(uint64_t amount, uint64_t unit)
{
    return amount / unit + (amount % unit != 0);
}

/* For an amount that is not negative. */
static inline uint64_t rounded(double amount)
{
    return ((uint64_t)(2 * amount) + 1) / 2;
}

/* NEVER if the sum does not fit, which covers a duration of "none". */
static inline int64_t time_after(int64_t time, uint64_t duration)
{
    int64_t sum;
    return __builtin_add_overflow(time, duration, &sum) ? NEVER : sum;
}
