#include "base/clock.h"

#include <stdatomic.h>

#include "base/numbers.h"

static int64_t (*_Atomic replacement)(void);

static int64_t read_clock(clockid_t id)
{
    struct timespec now;
    clock_gettime(id, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

static int64_t read_replaceable_clock(clockid_t id)
{
    int64_t (*const clock)(void) = atomic_load_explicit(&replacement, memory_order_relaxed);
    return clock ? clock() : read_clock(id);
}

int64_t clock_now(void)
{
    return read_replaceable_clock(CLOCK_REALTIME);
}

int64_t clock_elapsed(void)
{
    return read_replaceable_clock(CLOCK_BOOTTIME);
}

void clock_replace(int64_t (*clock)(void))
{
    replacement = clock;
}

int64_t clock_steady(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

struct timespec time_to_timespec(int64_t time)
{
    const int64_t rest = time % SECOND;
    return (struct timespec){.tv_sec = time / SECOND - (rest < 0),
                             .tv_nsec = rest < 0 ? rest + SECOND : rest};
}

int64_t time_from_timespec(struct timespec time)
{
    const int64_t last_second = INT64_MAX / SECOND - 1;
    if (time.tv_sec > last_second)
        return last_second * SECOND;
    if (time.tv_sec < -last_second)
        return -last_second * SECOND;
    return time.tv_sec * SECOND + time.tv_nsec;
}
