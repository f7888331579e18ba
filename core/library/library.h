/* What the files of the public library share. They check arguments and run the caller's hooks;
 * the caching is all in the engine. */
#pragma once

#include <errno.h>

#include "engine/engine.h"
#include "library/workers.h"
#include "memory/events.h"
#include "values/by_key.h"

struct codec {
    ebbfs_codec_fn *encode;
    ebbfs_codec_fn *decode;
    void *context;
};

struct ebbfs_options {
    struct setting_changes settings;
    struct logger log;
    struct codec codec;
    ebbfs_suffix_fn *suffix;
    void *suffix_context;
    uint32_t workers;
};

#define DEFAULT_OPTIONS ((struct ebbfs_options){.workers = 4})

struct ebbfs {
    struct cache *engine;
    struct ebbfs_options options;
    struct workers workers;
    struct events events;
    _Atomic uint32_t streams; /* open readers, writers and iterators */
    bool is_inherited;        /* set only in the child of a fork() */

    /* Under the lock in instances.c. */
    struct link link;
    uint32_t opens;
    pid_t process;
};

/* A public value, and a set of extended data, is a blob under another name. */
static inline struct blob *blob_of(const void *value)
{
    return (struct blob *)value;
}

static inline struct ebbfs_value *value_of(struct blob *blob)
{
    return (struct ebbfs_value *)blob;
}

/* The child of a fork() has none of the cache's threads, and its locks may be held for ever. So
 * every call passes here before it touches the engine. */
static inline int check_cache(const struct ebbfs *cache)
{
    if (!cache)
        return -EINVAL;
    return cache->is_inherited ? -ECHILD : 0;
}

/* The same, with a reason. */
static inline int check_cache_aloud(const struct ebbfs *cache, struct ebbfs_error *error)
{
    if (!cache)
        return refuse_null(error);
    return cache->is_inherited
               ? fail(error, -ECHILD, "a cache cannot be used in the child of a fork()")
               : 0;
}

static inline int check_key(const struct ebbfs *cache, const char *key, struct span *span)
{
    const int result = key ? check_cache(cache) : -EINVAL;
    if (result < 0)
        return result;
    *span = span_of(key);
    return key_check(*span);
}

/* In a batch, a key that is absent or is a directory is only a miss. */
static inline bool is_failure(int result)
{
    return result < 0 && result != -ENOENT && result != -EISDIR;
}

/* values.c */
int check_keys(const struct ebbfs *cache, const char *const *keys, size_t count);
int run_codec(ebbfs_codec_fn *hook, void *context, struct span input, struct blob **output);
/* Reads all of a value that engine_open_key() opened, decodes it, and closes it. */
int read_whole(struct ebbfs *cache, const struct opened *opened, struct blob **bytes);

/* controls.c */
int check_trim(enum ebbfs_trim kind, uint64_t amount);

/* info.c. The xattr that a name of extended data stands for. */
struct xattr_name {
    char text[256];
};
int xattr_name_for(const char *name, struct xattr_name *xattr);
/* As engine_open_key(), with the shared tier behind it. */
int open_key(struct ebbfs *cache, struct span key, struct blob **bytes, struct opened *opened);
