/* What a node gets from the rules and from the directories above it: pins, ttls, units, `keep`.
 *
 * These are kept on each node, so that asking is O(1) at any depth. The price is a walk when a
 * directory's inheritance changes. An ordinary rename changes none, and walks nothing. */
#pragma once

#include "eviction/eviction.h"

/* Call after a name has arrived, and before one is detached or repointed. */
void notice_arrival(struct eviction *eviction, const struct name *name);
void notice_departure(struct eviction *eviction, const struct name *name);
/* Derives the node's inheritance anew, and that of all below it, after a change to its names or
 * its own settings. It also enters or leaves the totals and the order of use here. */
void inherit(struct eviction *eviction, struct node *node);
/* The same for every node, after a change to the rules or to `unknown_folders`. */
void inherit_all(struct eviction *eviction);
/* The same for a tree that has just been loaded. */
void inherit_loaded(struct eviction *eviction);
/* Finishes the work on directories that the calls above put off. Call once a change is complete. */
void review_directories(struct eviction *eviction);

struct inherited_ttl {
    uint64_t duration; /* or EBBFS_NONE */
    bool is_by_rule;
};

/* The ttl that the value gets at a publish. */
struct inherited_ttl inherited_ttl(const struct eviction *eviction, const struct node *value);

/* Whether ebbfs has dropped anything from this directory, or from one below it. */
bool is_incomplete(const struct node *directory);
