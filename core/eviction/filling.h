/* Units that are being filled.
 *
 * A tool that unpacks in place has no file open between two files. If its unit were evicted just
 * then, the tool would make the directories again, write the rest, and mark the result as done.
 * Nothing tells us when a tool has finished, so a unit counts as being filled until it has been
 * quiet for a while. Until then it is no victim, and its bytes are room that no write can have.
 *
 * A unit in which a write was refused can never become whole. It is `broken`: it refuses all else,
 * so that no marker gets in, and is dropped as soon as it is quiet. */
#pragma once

#include "eviction/eviction.h"

#define QUIET_TIME (3 * SECOND)

static inline bool is_filling(const struct node *node)
{
    return is_directory(node) && link_is_listed(&node->directory->filling);
}

/* Starts or prolongs it. Accepts NULL, and leaves a pinned unit alone. */
void filling_prolong(struct eviction *eviction, struct node *unit);
/* Does nothing to a directory that is not being filled. */
void filling_end(struct eviction *eviction, struct node *directory);
/* Accepts NULL, and leaves a pinned unit alone. */
void filling_break(struct eviction *eviction, struct node *unit);

/* The unit that was filled longest ago, or NULL. */
struct node *filling_first(const struct eviction *eviction);
/* When that one will be quiet. May be NEVER. */
int64_t filling_deadline(const struct eviction *eviction);

/* Around a call that may keep the fillers waiting, such as a control, during which the kernel locks
 * a directory. No unit goes quiet meanwhile. */
void filling_pause(struct eviction *eviction);
void filling_resume(struct eviction *eviction);

/* Notes that a writer in `own`, which may be NULL, waits for room. Returns whether that can help:
 * some other unit is being filled whose own writers are not waiting too. */
bool filling_is_worth_awaiting(struct eviction *eviction, struct node *own);

/* Whether its tool may still write to it. A unit that went quiet while a writer waited for room
 * counts too, since that writer may be its tool. */
bool may_be_unfinished(const struct eviction *eviction, const struct node *unit);
