/* Choosing a victim: of the lowest rank, the least recently used value or unit, or the one that
 * adaptive.h prefers. */
#pragma once

#include "eviction/eviction.h"

/* The next victim of rank `worst` or lower, if its last use was at or before `latest`. Or NULL. */
struct node *next_victim(struct eviction *eviction, enum rank worst, int64_t latest);
/* The same by age alone: a look does not help a value, and a `keep` rule always does. */
struct node *next_aged(struct eviction *eviction, int64_t latest);

/* The rank of a value or a unit, as it will be once no unit is being filled. */
enum rank rank_at_rest(const struct eviction *eviction, const struct node *node);
/* Whether evict() on this value would spare everything that is protected or kept. */
bool may_evict_value(const struct eviction *eviction, const struct node *value);

/* For how long the kernel may answer `stat` by itself, and still leave us hearing of enough looks
 * to honour `grace`. May be NEVER. */
int64_t unseen_look_limit(const struct eviction *eviction);
