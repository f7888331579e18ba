/* Numbers for people: rounded, and in the units that they would type. */
#pragma once

#include "settings/quantity.h"

struct quantity_text human_size(uint64_t bytes);
struct quantity_text human_duration(uint64_t nanoseconds);
struct quantity_text human_quantity(enum quantity_kind kind, uint64_t value);
