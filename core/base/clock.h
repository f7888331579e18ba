/* Time, in nanoseconds. */
#pragma once

#include <stdint.h>
#include <time.h>

/* The wall clock, which may be set forward or back at any moment. */
int64_t clock_now(void);
/* Time that has really passed since some moment, suspends included. */
int64_t clock_elapsed(void);
/* Tests of age should not have to sleep, so this replaces clock_now() and clock_elapsed() for the
 * whole process. NULL brings the real clocks back. */
void clock_replace(int64_t (*clock)(void));

/* For waits and intervals: it never jumps and cannot be replaced. */
int64_t clock_steady(void);

struct timespec time_to_timespec(int64_t time);
/* Clamps to the years 1677 to 2262, as file systems do with times that they cannot hold. */
int64_t time_from_timespec(struct timespec time);
