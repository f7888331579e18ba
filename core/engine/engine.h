/* The engine: the cache as the mount and the public library see it. It is not installed.
 *
 * This file has the cache as a whole, and includes the rest. Every engine_ function is thread-safe,
 * and returns 0 or a negative errno. */
#pragma once

#include "commit/committer.h"
#include "commit/load.h"
#include "names/names.h"
#include "shared/shared.h"
#include "upkeep/upkeep.h"
#include "values/values.h"

/* ---- lifecycle.c ---- */

struct engine_options {
    const char *path;
    struct setting_changes settings; /* these replace the stored ones */
    struct logger log;
    const char *mount_path; /* absolute, or NULL; it must outlive the cache */
    struct ledger *ledger;  /* of a supervised mount, or NULL */
};

int engine_open(const struct engine_options *options, struct cache **cache,
                struct ebbfs_error *error);

/* engine_open() in two halves, for a caller that may still fail in between. The first takes the
 * store and reads it, but saves no setting and evicts nothing from it. Until the second has
 * succeeded, only engine_path() may be called on the cache. */
struct opening {
    struct cache *cache;
    struct batch batch;
};
int engine_load(const struct engine_options *options, struct opening *opening,
                struct ebbfs_error *error);
/* On success the cache is the caller's to close, and `opening` is left empty. */
int engine_start(struct opening *opening, struct ebbfs_error *error);
/* Gives up whatever is left in `opening`, as after a failure of either half. */
void engine_abandon(struct opening *opening);

/* Lets the next owner of the store wait for this one rather than be refused. */
void engine_begin_closing(struct cache *cache);
/* Values still open for writing are not published. Frees the cache even if it fails. */
int engine_close(struct cache *cache, struct ebbfs_error *error);

/* ---- stats.c ---- */

const char *engine_path(const struct cache *cache);
/* Whether its store is this directory. */
bool engine_is_at(const struct cache *cache, const struct stat *directory);

struct ebbfs_totals engine_totals(struct cache *cache);
void engine_stats(struct cache *cache, struct ebbfs_stats *stats);
void engine_urls(struct cache *cache, struct urls *urls);
void engine_count_misses(struct cache *cache, uint64_t count);

/* What `df` shows. */
struct capacity {
    uint64_t total;
    uint64_t used;
    uint64_t available; /* of bytes, what a write could get by evicting */
};
int engine_capacity(struct cache *cache, struct capacity *bytes, struct capacity *values);

/* ---- configure.c ---- */

/* The values must have passed quantity_check(). They are in effect on return. */
int engine_configure(struct cache *cache, const struct setting_changes *changes,
                     struct ebbfs_error *error);
struct setting_text engine_setting_text(struct cache *cache, enum ebbfs_setting setting);
/* Replaces the user's rules, and applies them to what is there. */
int engine_set_rules(struct cache *cache, struct span text, struct ebbfs_error *error);
void engine_get_rules(struct cache *cache, struct buffer *text);
/* All that is published is on stable storage, and all that is removed has given its space back. */
int engine_sync(struct cache *cache);

/* ---- check.c: verifying a store that nobody has open ---- */

struct check_options {
    const char *path;
    bool repair;
    struct logger log; /* names each damaged value */
    void (*progress)(void *context, struct ebbfs_totals done, struct ebbfs_totals all);
    /* May be NULL. Without `repair`, it is given what is sound, in a cache that saves nothing. */
    int (*use)(void *context, struct cache *cache, struct ebbfs_error *error);
    void *context;
};

int engine_check(const struct check_options *options, struct findings *findings,
                 struct ebbfs_error *error);
