/* A path's hash, for remembering names that are gone without keeping their text.
 *
 * It is a polynomial in the hashes of the path's parts, so it can be worked out from a name
 * upwards, and taken apart again from a key's end. The root's is 0. */
#pragma once

#include "index/index.h"

/* NULL stands for the root. */
uint64_t path_hash(const struct index *index, const struct name *name);
uint64_t path_hash_below(const struct index *index, uint64_t hash, struct span path);
uint64_t path_hash_above(const struct index *index, uint64_t hash, struct span last_part);
