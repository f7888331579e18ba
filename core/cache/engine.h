/* The cache, addressed by node rather than by key. The mount and the public library are both
 * clients of this interface; it is not installed.
 *
 * Every call is thread-safe and returns 0 or a negative errno. -ESTALE means that the node behind
 * a handle was evicted. Calls that change something may wait for the disk to catch up. */
#pragma once

#include <sys/stat.h>

#include "disk/store.h"
#include "disk/value_file.h"
#include "index/pool.h"
#include "settings/settings.h"

struct cache;

/* ---- The cache as a whole: cache.c, stats.c, control.c, trim.c ---- */

struct engine_options {
    const char *path;
    struct setting_changes settings; /* these replace the stored ones */
    struct logger log;
};

/* How a mount keeps the kernel's caches true. Only nodes that are held are reported. */
struct observer {
    void *context;
    /* These two run under the cache's lock, so they may only take notes. */
    void (*node_stale)(void *context, handle_t node);
    /* The node lost a name. `path` is that name if the kernel may cling to it, else NULL. */
    void (*name_gone)(void *context, handle_t node, const char *path);
    /* Runs off the lock, before the call that caused the notes returns. */
    void (*flush)(void *context);
    /* Returns once closes that are on their way have arrived. Runs before a write is refused. */
    void (*await_closes)(void *context);
};

int engine_open(const struct engine_options *options, struct cache **cache,
                struct ebbfs_error *error);
/* Lets the next owner of the store wait for this one rather than be refused. */
void engine_begin_closing(struct cache *cache);
/* Values still open for writing are not published. Frees the cache even if it fails. */
int engine_close(struct cache *cache, struct ebbfs_error *error);
/* NULL stops it. No callback of the old observer runs after this returns. */
void engine_observe(struct cache *cache, const struct observer *observer);
const char *engine_path(const struct cache *cache);
/* Whether its store is this directory. */
bool engine_is_at(const struct cache *cache, const struct stat *directory);

struct ebbfs_totals engine_totals(struct cache *cache);
void engine_stats(struct cache *cache, struct ebbfs_stats *stats);
void engine_count_misses(struct cache *cache, uint64_t count);

/* What `df` shows. */
struct capacity {
    uint64_t total;
    uint64_t used;
    uint64_t available; /* of bytes, what a write could get by evicting */
};
int engine_capacity(struct cache *cache, struct capacity *bytes, struct capacity *values);

uint64_t engine_setting(struct cache *cache, enum ebbfs_setting setting);
/* The values must have passed quantity_check(). They are in effect on return. */
int engine_configure(struct cache *cache, const struct setting_changes *changes);
/* Commits now. That survives a crash of the process; if `durable`, a power cut too. */
int engine_commit(struct cache *cache, bool durable);
/* All that is published is on stable storage, and all that is removed has given its space back. */
int engine_sync(struct cache *cache);

/* Empties the memory tier, and gives its pages back to the system. */
void engine_relieve_memory(struct cache *cache);

int engine_trim(struct cache *cache, enum ebbfs_trim kind, uint64_t amount,
                struct ebbfs_totals *removed);
/* What that trim would remove now. */
int engine_preview_trim(struct cache *cache, enum ebbfs_trim kind, uint64_t amount,
                        struct ebbfs_totals *removed);

/* ---- Names and attributes: names.c, rename.c, attributes.c, directory.c ---- */

/* A call that fills an entry for a name also holds the node, until engine_forget(). */
struct entry {
    handle_t handle;
    struct stat status;
    int64_t lifetime; /* it will not expire sooner than this from now */
};

struct blueprint {
    uint32_t mode;
    uint32_t uid;
    uint32_t gid;
    uint32_t device;
    struct span target; /* of a symlink */
};

struct attribute_changes {
    bool set_mode, set_uid, set_gid, set_atime, set_mtime;
    uint32_t mode, uid, gid;
    struct timespec atime, mtime; /* may be UTIME_NOW */
};

/* A user whose rights must be checked. Where a call takes NULL, the caller may do anything. */
struct credentials {
    uint32_t uid;
    uint32_t gid;
    gid_t groups[256];
    size_t group_count;
};

int engine_lookup(struct cache *cache, handle_t directory, struct span name, struct entry *entry);
void engine_forget(struct cache *cache, handle_t node, uint64_t holds);
int engine_make(struct cache *cache, handle_t directory, struct span name,
                const struct blueprint *blueprint, struct entry *entry);
int engine_link(struct cache *cache, handle_t node, handle_t directory, struct span name,
                const struct credentials *user, struct entry *entry);
int engine_unlink(struct cache *cache, handle_t directory, struct span name, bool is_rmdir);
/* `flags` are those of renameat2(2). */
int engine_rename(struct cache *cache, handle_t from_directory, struct span from,
                  handle_t to_directory, struct span to, uint32_t flags,
                  const struct credentials *user);

int engine_getattr(struct cache *cache, handle_t node, struct entry *entry);
int engine_setattr(struct cache *cache, handle_t node, const struct attribute_changes *changes,
                   struct entry *entry);
int engine_readlink(struct cache *cache, handle_t node, struct blob **target);
/* All of the node's extended data, as index/xattrs.h reads it. */
int engine_get_xattrs(struct cache *cache, handle_t node, struct blob **xattrs);
/* A NULL value removes the name. */
int engine_set_xattr(struct cache *cache, handle_t node, struct span name, const struct span *value,
                     int flags);

struct cursor;

enum visit {
    VISIT_STOP,
    VISIT_TAKEN,
    VISIT_HELD
};
/* Runs under the cache's lock. `position` resumes after this name. "." and ".." have no handle. */
typedef enum visit directory_visitor(void *context, const char *name, const struct entry *entry,
                                     uint64_t position);

int engine_open_directory(struct cache *cache, handle_t directory, struct cursor **cursor);
/* Position 0 is the start. Each name that stays throughout is visited exactly once. */
void engine_read_directory(struct cache *cache, struct cursor *cursor, uint64_t position,
                           directory_visitor *visit, void *context);
void engine_close_directory(struct cache *cache, struct cursor *cursor);

/* ---- Values: body.c, draft.c, publish.c ---- */

enum open_flags {
    OPEN_READ = 1,
    OPEN_WRITE = 2,
    OPEN_TRUNCATE = 4, /* needs OPEN_WRITE */
    OPEN_KEEP_ATIME = 8,
};

struct opened {
    struct body *body;
    struct blob *bytes; /* the whole value, if a plain read found it in RAM; release it */
    bool alone;         /* no other descriptor has it open */
    bool from_memory;
    bool was_paged; /* it was read since it was last written, so the kernel may have its pages */
    uint32_t mode;
    uint64_t size; /* as last published */
};

int engine_create(struct cache *cache, handle_t directory, struct span name,
                  const struct blueprint *blueprint, uint32_t flags, struct entry *entry,
                  struct opened *opened);
/* A value that proves damaged is dropped, and so is -ESTALE. */
int engine_open_value(struct cache *cache, handle_t node, uint32_t flags, struct opened *opened);
/* The last writer's close publishes. */
void engine_close_value(struct cache *cache, struct body *body, bool writer);

/* The slice is short at the end of the value. Release its blob. */
int engine_read(struct cache *cache, struct body *body, uint64_t offset, size_t size,
                struct slice *slice);
int engine_write(struct cache *cache, struct body *body, uint64_t offset, const void *bytes,
                 size_t size);
int engine_truncate(struct cache *cache, struct body *body, uint64_t size);
/* `mode` is that of fallocate(2). */
int engine_allocate(struct cache *cache, struct body *body, int mode, uint64_t offset,
                    uint64_t size);
/* Returns once the published value is on stable storage. For a writer, it publishes first. */
int engine_fsync(struct cache *cache, struct body *body, bool writer);
/* While set, the last writer's close deletes the value instead of publishing it. */
void engine_set_provisional(struct body *body, bool provisional);

/* ---- Ttls, pins, units and clearing: policy.c, clear.c, access.c ---- */

/* A value's ttl reads back as the time that is left. -EINVAL if the node cannot have the policy. */
int engine_get_policy(struct cache *cache, handle_t node, enum ebbfs_policy policy,
                      uint64_t *value);
int engine_set_policy(struct cache *cache, handle_t node, enum ebbfs_policy policy, uint64_t value);
int engine_info(struct cache *cache, handle_t value, struct ebbfs_info *info);

/* Called off the lock, with the number of values removed so far. */
typedef void clear_progress(void *context, uint64_t removed);
/* Removes everything below, at the pace of the disk. `progress` may be NULL. */
int engine_clear(struct cache *cache, handle_t directory, clear_progress *progress, void *context);
int engine_clear_empty_directories(struct cache *cache, handle_t directory);
/* Empties the cache without waiting for the disk. */
void engine_clear_at_once(struct cache *cache);

/* -EPERM unless the user could delete all that a control on this node affects. */
int engine_may_control(struct cache *cache, handle_t node, const struct credentials *user);

/* ---- Keys in eviction order: listing.c ---- */

struct listing;

/* Takes the order as it is now, and changes no recency. */
int engine_open_listing(struct cache *cache, struct listing **listing);
/* Sets `key` and returns 1, or returns 0 at the end. Keys removed since are skipped. */
int engine_next_key(struct cache *cache, struct listing *listing, struct buffer *key,
                    struct ebbfs_info *info);
void engine_close_listing(struct listing *listing);

/* ---- Verifying a store that nobody has open: check.c ---- */

struct findings {
    bool unclean;               /* it was not closed, so leftovers are to be expected */
    bool manifest_lost;         /* missing, unreadable, or failing SQLite's own check */
    struct ebbfs_error verdict; /* what is wrong with it, if so */
    uint64_t damaged_rows;
    uint64_t dangling_names;
    uint64_t unreachable_rows;
    uint64_t damaged_values;
    uint64_t orphan_files;
    struct ebbfs_totals sound;
};

struct check_options {
    const char *path;
    bool repair;
    struct logger log; /* names each damaged value */
    void (*progress)(void *context, struct ebbfs_totals done, struct ebbfs_totals all);
    void *context;
};

int engine_check(const struct check_options *options, struct findings *findings,
                 struct ebbfs_error *error);
