/* What survey.c and reasons.c give to the rest of this folder. All need the cache's lock. */
#pragma once

#include "state/cache.h"
#include "upkeep/explanation.h"

/* survey.c */
struct usage usage_of(const struct cache *cache, const struct node *node);

/* reasons.c */
/* NULL names the root. A key that is too long loses its end. */
void copy_key(struct key_text *key, const struct name *name);
/* Sets the four reasons. `name` is the one that was asked about, and `unit` may be NULL. */
void find_reasons(struct cache *cache, const struct name *name, struct node *unit,
                  struct explanation *explanation);
