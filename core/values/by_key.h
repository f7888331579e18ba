/* The engine, addressed by whole keys: what the library needs in place of the kernel's path walk.
 * Every key must have passed key_check(). A miss is -ENOENT. */
#pragma once

#include "index/key.h"
#include "values/values.h"

/* The empty path is the root. Holds nothing, so the handle may be stale at once. */
int engine_find(struct cache *cache, struct span path, handle_t *node);
/* As `mkdir -p`. */
int engine_make_path(struct cache *cache, struct span path, handle_t *directory);
/* `xattrs` may be NULL. */
int engine_describe_key(struct cache *cache, struct span key, struct ebbfs_info *info,
                        struct blob **xattrs);
int engine_remove_key(struct cache *cache, struct span key);

/* A memory hit sets `bytes` and returns 0, with nothing to close. Otherwise it opens the value for
 * reading and returns 1. With `decoded`, only a value that has its decoded form is a hit. */
int engine_open_key(struct cache *cache, struct span key, bool decoded, struct blob **bytes,
                    struct opened *opened);
/* Keeps this other form of an open value for as long as it is in the memory tier. */
void engine_keep_decoded(struct cache *cache, const struct body *body, struct blob *decoded);

/* A new value that has no name until its commit. End it with engine_close_value(), as a writer.
 * `suffix` may be NULL, and must outlive the body. */
int engine_begin_value(struct cache *cache, struct span key, enum ebbfs_placement placement,
                       const char *suffix, struct body **body);

struct value_traits {
    bool pin;
    bool has_ttl; /* if not, the key keeps the one it has */
    uint64_t ttl; /* EBBFS_NONE: it never expires */
    struct blob *xattrs;
};
int engine_commit_value(struct cache *cache, struct body *body, struct span key,
                        const struct value_traits *traits);

/* Steps of those, for the shared tier. They need the cache's lock. */
struct node;
int make_path(struct cache *cache, struct span path, struct node **directory);
/* Gives a value from engine_begin_value() its name and traits, ready to be published. */
int place_value(struct cache *cache, struct body *body, struct span key,
                const struct value_traits *traits);
