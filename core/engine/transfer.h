/* Moving a plain folder into a store, and back out.
 *
 * A value file is a plain file of the value's bytes. So on one disk a large file is only given a
 * second name, and nothing is copied. Neither direction changes the content of its source: whoever
 * calls these deletes that once the other side is complete. */
#pragma once

#include "engine/engine.h"

/* ---- import.c ---- */

/* One entry of the folder. Parents come before their children. */
struct import_item {
    const char *path; /* below the folder; empty for the folder itself */
    struct stat status;
    const char *same_as; /* the path of an earlier hard link to it, or NULL */
    struct blob *target;
    struct blob *xattrs;
    bool must_copy; /* it has a hard link outside the folder, which could change it */
};

struct importer;

/* No limit or rule applies until the store is next opened. With a NULL path it is a rehearsal, in
 * which nothing is read or stored. `saves_room`: link small files too, rather than copy them. */
int import_begin(const struct engine_options *options, bool saves_room, struct importer **out,
                 struct ebbfs_error *error);
/* Of an item and a key that is there, the one modified later stays. A directory keeps its own
 * attributes, but for the root. */
int import_add(struct importer *importer, int folder, const struct import_item *item);
/* Returns once all that was added is on stable storage. */
int import_sync(struct importer *importer);
/* Ends a rehearsal by applying the settings. Returns what they leave. */
struct ebbfs_totals import_apply_limits(struct importer *importer);
/* Accepts NULL. */
int import_end(struct importer *importer, struct ebbfs_error *error);

/* ---- export.c ---- */

struct export_options {
    int folder; /* empty, to take the content */
    int root;   /* gets the root's owner and extended data */
    void (*progress)(void *context, uint64_t done, uint64_t all);
    void *context;
};

/* For the cache that engine_check() gives out. `root` gets the root's mode and times. */
int engine_export(struct cache *cache, const struct export_options *options, struct stat *root,
                  struct ebbfs_error *error);
