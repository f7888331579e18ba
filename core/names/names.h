/* The tree as a file system sees it: names, attributes and listings, by handle.
 *
 * Each engine_ function takes the cache's lock itself, and returns 0 or a negative errno. -ESTALE
 * means that the node behind a handle was evicted. A change may wait for the disk to catch up. */
#pragma once

#include <sys/stat.h>

#include "ebbfs.h"
#include "index/pool.h"

struct cache;

/* ---- entries.c, rename.c, attributes.c, readdir.c ---- */

/* A call that fills an entry for a name also holds the node, until engine_forget(). */
struct entry {
    handle_t handle;
    struct stat status;
    int64_t lifetime; /* for how long the kernel may answer `stat` from this */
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
/* For anything but a value; see engine_create(). */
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
/* Unlike the calls that fill an entry, this is not a look at the node. */
int engine_mode(struct cache *cache, handle_t node, uint32_t *mode);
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
/* What the kernel may do with its own copy of the listing, for a cursor that was just opened. */
enum listing_cache {
    LISTING_KEEP,
    LISTING_RENEW,
    LISTING_BYPASS
};
enum listing_cache engine_listing_cache(struct cache *cache, struct cursor *cursor);
/* Position 0 is the start. Each name that stays throughout is visited exactly once. */
void engine_read_directory(struct cache *cache, struct cursor *cursor, uint64_t position,
                           directory_visitor *visit, void *context);
void engine_close_directory(struct cache *cache, struct cursor *cursor);

/* ---- ttl_pin_unit.c, rights.c ---- */

/* A value's ttl reads back as the time that is left. -EINVAL if the node cannot have the policy. */
int engine_get_policy(struct cache *cache, handle_t node, enum ebbfs_policy policy,
                      uint64_t *value);
int engine_set_policy(struct cache *cache, handle_t node, enum ebbfs_policy policy, uint64_t value);
/* Leaves it to the rules and the directories above again. */
int engine_unset_policy(struct cache *cache, handle_t node, enum ebbfs_policy policy);
int engine_info(struct cache *cache, handle_t value, struct ebbfs_info *info);

/* -EPERM unless the user could delete all that a control on this node affects. */
int engine_may_control(struct cache *cache, handle_t node, const struct credentials *user);
