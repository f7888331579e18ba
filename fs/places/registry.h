/* Which store belongs to which mount point. Paths are absolute, and results must be freed.
 *
 * Each mount leaves a note under $XDG_STATE_HOME/ebbfs/mounts, so that its store can be found when
 * it is no longer mounted. The notes are only hints: one whose store has gone is passed over. */
#pragma once

#include "base/report.h"

/* Where the store goes if none is named; it may be a link to the real one. NULL, with a reason, if
 * the environment gives no place. */
char *default_store(const char *mountpoint, struct ebbfs_error *error);
/* The store that is mounted there, or was last, or the default one. NULL if none of them exists. */
char *store_of(const char *mountpoint);
/* For a path that may be either a store or a mount point. */
char *store_at(const char *path);

/* Neither can fail: a cache works without its note. The second also removes a default store that is
 * only a link. */
void registry_note(const char *mountpoint, const char *store);
void registry_forget(const char *mountpoint);

typedef void cache_visitor(void *context, const char *mountpoint, const char *store);
/* Visits each note whose store exists. */
void registry_visit(cache_visitor *visit, void *context);
