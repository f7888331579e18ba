/* Units that had to go while their tool may still be at work.
 *
 * A ttl, damage, or the tool's own wait for room can take a unit that is not finished. The tool
 * would make its directories again, write the rest, and mark the result as done. So the unit's
 * place is watched for a quiet time. If the first file to come is one that the unit had, the tool
 * has started again, and all is well. Any other means that it is going on where it was. */
#pragma once

#include "eviction/eviction.h"

/* Call before a unit is dropped. Does nothing if it is surely finished. */
void interrupted_note(struct eviction *eviction, const struct node *unit);

/* For a file that is about to be made, or for anything that is moved in. If it carries on an
 * interrupted unit, this breaks what there is of that unit, and returns false. */
bool interrupted_admit(struct eviction *eviction, struct node *directory, struct span name);

void interrupted_free(struct eviction *eviction);
