/* Timing for the benchmarks. Each prints lines of "NAME MEAN P99 CPU", in µs for one operation. */
#pragma once

#include <time.h>

#include "support/tool.h"

static inline double microseconds(clockid_t clock)
{
    struct timespec now;
    CHECK(clock_gettime(clock, &now) == 0);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

enum {
    SAMPLE_LIMIT = 1 << 20
};

struct measurement {
    pid_t daemon; /* whose CPU time counts too; 0: none */
    double started;
    double cpu_before;
    size_t sample_count;
    float samples[SAMPLE_LIMIT];
};

static inline double cpu_time(pid_t daemon)
{
    clockid_t clock = CLOCK_PROCESS_CPUTIME_ID;
    CHECK(daemon == 0 || clock_getcpuclockid(daemon, &clock) == 0);
    return microseconds(CLOCK_PROCESS_CPUTIME_ID) + (daemon ? microseconds(clock) : 0);
}

static inline void measure_begin(struct measurement *measurement)
{
    measurement->sample_count = 0;
    measurement->cpu_before = cpu_time(measurement->daemon);
    measurement->started = microseconds(CLOCK_MONOTONIC);
}

static inline void measure_sample(struct measurement *measurement, double since)
{
    if (measurement->sample_count < SAMPLE_LIMIT)
        measurement->samples[measurement->sample_count++] =
            (float)(microseconds(CLOCK_MONOTONIC) - since);
}

static inline int compare_samples(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

/* The mean is over the whole run, so it includes what a daemon does after a call has returned. */
static inline void measure_end(struct measurement *measurement, const char *name, size_t operations)
{
    const double elapsed = microseconds(CLOCK_MONOTONIC) - measurement->started;
    const double cpu = cpu_time(measurement->daemon) - measurement->cpu_before;
    qsort(measurement->samples, measurement->sample_count, sizeof(float), compare_samples);
    printf("%s %f %f %f\n", name, elapsed / (double)operations,
           measurement->samples[measurement->sample_count * 99 / 100], cpu / (double)operations);
}

/* The numbers from `first`, in an order that the seed fixes. */
static inline uint32_t *shuffled(uint32_t first, uint32_t count, uint64_t seed)
{
    uint32_t *order = calloc(count, sizeof *order);
    CHECK(order);
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t place = random_below(&seed, i + 1);
        order[i] = order[place];
        order[place] = first + i;
    }
    return order;
}

/* Every value is a window on this noise, at an offset that follows from its key. */
static inline const char *value_for(uint32_t key)
{
    enum {
        OFFSETS = 4093
    };
    static char noise[(1 << 20) + OFFSETS];
    static bool ready;
    if (!ready) {
        random_fill(noise, sizeof noise, 1);
        ready = true;
    }
    return noise + key % OFFSETS;
}
