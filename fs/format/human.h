/* Numbers for people: rounded, and in the units that they would type. */
#pragma once

#include "settings/quantity.h"

struct quantity_text human_size(uint64_t bytes);
struct quantity_text human_duration(uint64_t nanoseconds);
/* The time from one moment to a later one, to no finer than a second. */
struct quantity_text human_interval(int64_t from, int64_t to);
/* "1 value", "2 values". */
struct quantity_text human_count(uint64_t count, const char *noun);
struct quantity_text human_quantity(enum quantity_kind kind, uint64_t value);
