/* Rights that the kernel cannot check. Needs the cache's lock. */
#pragma once

#include "names/names.h"
#include "rules/rules.h"

/* Whether the user may give `node` a name in `to`. A NULL user is the cache's owner, and
 * `from` is NULL for a new link. */
bool may_move(const struct rules *rules, const struct credentials *user, const struct node *node,
              const struct node *from, const struct node *to);
