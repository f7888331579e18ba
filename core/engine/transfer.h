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

enum import_mode {
    IMPORT_FAST,
    IMPORT_SAVING_ROOM, /* small files are linked too, rather than copied */
    IMPORT_REHEARSAL    /* nothing is read or stored; with a NULL path it starts empty */
};

struct import_forecast {
    struct ebbfs_totals all;
    struct ebbfs_totals left; /* once the limits apply */
    uint64_t settings[SETTING_COUNT];
};

/* No limit or rule applies until the store is next opened. */
int import_begin(const struct engine_options *options, enum import_mode mode, struct importer **out,
                 struct ebbfs_error *error);
/* Of an item and a key that differs from it, the one modified later stays, and this returns 1. If
 * only one of them is a directory, it is -EEXIST. A directory keeps its own attributes, but for the
 * root. */
int import_add(struct importer *importer, int folder, const struct import_item *item);
/* Returns once all that was added is on stable storage. */
int import_sync(struct importer *importer);
/* Ends a rehearsal by applying the settings. */
void import_apply_limits(struct importer *importer, struct import_forecast *forecast);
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
