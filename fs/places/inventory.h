/* All of this user's caches, from the table of mounts, the registry and the default places. */
#pragma once

#include "base/buffer.h"

enum cache_state {
    CACHE_MOUNTED,
    CACHE_DEAD,
    CACHE_UNMOUNTED
};

struct known_cache {
    char *mountpoint; /* NULL if none is known, as for a store of the library's */
    char *store;
    enum cache_state state;
};

struct inventory {
    struct buffer caches; /* struct known_cache, by mount point */
};

/* Start with a zeroed inventory, and free it after a failure too. Returns 0 or -ENOMEM. */
int inventory_take(struct inventory *inventory);
void inventory_free(struct inventory *inventory);

#define auto_inventory __attribute__((cleanup(inventory_free)))

static inline size_t inventory_count(const struct inventory *inventory)
{
    return buffer_count(&inventory->caches, struct known_cache);
}

static inline struct known_cache *inventory_at(const struct inventory *inventory, size_t position)
{
    return &buffer_items(&inventory->caches, struct known_cache)[position];
}
