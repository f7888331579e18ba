/* One part of a pattern, as in .gitignore: `*`, `?`, `[a-z]`, `[!a]`, `[[:digit:]]` and `\`. */
#pragma once

#include "base/text.h"

/* NULL, or what is wrong with it. The rest need a glob that has passed this. */
const char *glob_problem(struct span glob);
/* Takes time in proportion to the two lengths multiplied, at worst. */
bool glob_matches(struct span glob, struct span name);
/* Whether a name that it matches can start, or end, with this byte. */
bool glob_may_start_with(struct span glob, uint8_t byte);
bool glob_may_end_with(struct span glob, uint8_t byte);
