/* Which names the rules let into the shared tier. These need the cache's lock. */
#pragma once

#include "state/cache.h"

/* The `local` or `share` rule that decides for a value's name, or NULL. */
const struct rule *sharing_rule(const struct cache *cache, const struct name *name);
bool may_share(const struct cache *cache, const struct name *name);
/* For a path below `directory` that is absent, and could be a value or a directory. */
bool may_be_shared(const struct cache *cache, struct node *directory, struct span path);
