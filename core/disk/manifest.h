/* The manifest: the SQLite database that a cache is rebuilt from. The schema is in manifest.c.
 *
 * manifest_get_data() may be called from any thread at any time. All else is for one thread. */
#pragma once

#include <pthread.h>

#include "base/blob.h"
#include "base/report.h"

#define MANIFEST_NAME "manifest.db"

struct manifest;

struct name_row {
    uint64_t id;
    uint64_t parent;
    uint64_t node;
    struct span text;
    bool intact; /* on reading: its checksum holds */
};

/* Identifies one publish of one node. It goes into the data's checksum, so that the bytes of
 * another node, or of an earlier publish, cannot pass for these. */
struct data_key {
    uint64_t node;
    int64_t written;
};

/* Each returns 0, or a negative errno that ends the scan. Rows come in order of id. */
struct manifest_visitor {
    int (*fact)(void *context, struct span name, struct span value);
    int (*facts_end)(void *context);
    int (*node)(void *context, uint64_t id, struct span record);
    int (*name)(void *context, const struct name_row *row);
};

/* Opening and closing: manifest.c. `*out` is set, and must be closed, after a failure too. */
int manifest_open(const char *store_path, struct manifest **out, struct ebbfs_error *error);
void manifest_close(struct manifest *manifest);
/* Whether the last open or set-aside found no manifest and made an empty one. */
bool manifest_is_new(const struct manifest *manifest);
/* Keeps the present file under another name, and carries on with an empty one. */
int manifest_set_aside(struct manifest *manifest);
/* Deletes a manifest that was set aside, and says whether there was one. */
bool manifest_discard_damaged(const struct manifest *manifest);

int manifest_begin(struct manifest *manifest);
/* Commits if `result` is 0, else rolls back. A commit survives a crash of the process. */
int manifest_end(struct manifest *manifest, int result);
/* Makes all commits so far survive a power cut. */
int manifest_sync(struct manifest *manifest);

/* Rows: manifest_rows.c. */
int manifest_scan(struct manifest *manifest, const struct manifest_visitor *visitor, void *context);
int manifest_put_fact(struct manifest *manifest, const char *name, const char *value);
int manifest_put_node(struct manifest *manifest, uint64_t id, struct span record);
int manifest_put_name(struct manifest *manifest, const struct name_row *row);
/* An inline value's bytes, or a file's checksums. Any earlier data must be deleted first. */
int manifest_put_data(struct manifest *manifest, struct data_key key, const struct blob *data);
int manifest_delete_data(struct manifest *manifest, uint64_t node);
/* Deletes its data too. */
int manifest_delete_node(struct manifest *manifest, uint64_t id);
int manifest_delete_name(struct manifest *manifest, uint64_t id);
int manifest_delete_all(struct manifest *manifest);
/* -EBADMSG if the data are missing or do not match their checksum. */
int manifest_get_data(struct manifest *manifest, struct data_key key, struct blob **data);

/* Keeping it small and sound: manifest_upkeep.c. */
/* Bounds the log and the free pages. Call after a commit. Returns 1 if there is more to do. */
int manifest_tidy(struct manifest *manifest);
/* Gives the log and every free page back to the file system. Needs next to no free space. */
int manifest_shrink(struct manifest *manifest);
/* Rewrites the file without its half-empty pages, if they make it larger than `limit`. */
int manifest_compact(struct manifest *manifest, uint64_t limit);
/* Counts, and if asked deletes, the data whose node is missing. */
int manifest_stray_data(struct manifest *manifest, bool delete, uint64_t *count);
/* SQLite's own check. -EBADMSG comes with the first thing that it found. */
int manifest_check(struct manifest *manifest, struct ebbfs_error *error);
