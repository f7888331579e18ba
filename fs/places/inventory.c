#include "places/inventory.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "disk/store.h"
#include "places/mount_table.h"
#include "places/mounts.h"
#include "places/registry.h"
#include "protocol.h"

static void add(struct inventory *inventory, const char *mountpoint, const char *store,
                enum cache_state state)
{
    auto_free char *own_mountpoint = mountpoint ? strdup(mountpoint) : NULL;
    auto_free char *own_store = strdup(store);
    struct known_cache *cache = own_store && (own_mountpoint || !mountpoint)
                                    ? buffer_extend(&inventory->caches, sizeof *cache)
                                    : NULL;
    if (cache)
        *cache = (struct known_cache){take(own_mountpoint), take(own_store), state};
    else
        inventory->caches.failed = true;
}

static const struct known_cache *find_store(const struct inventory *inventory, const char *store)
{
    for (size_t i = 0; i < inventory_count(inventory); i++) {
        if (strcmp(inventory_at(inventory, i)->store, store) == 0)
            return inventory_at(inventory, i);
    }
    return NULL;
}

/* The daemon knows best: its store may have been deleted, or hidden from the table by fsname. */
static void add_mount(void *inventory, const char *mountpoint)
{
    if (!is_mount_point(mountpoint))
        return; /* another file system covers it */
    const bool is_dead = is_dead_mount(mountpoint);
    auto_close const int fd = is_dead ? -1 : open(mountpoint, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct status status;
    auto_free char *store = fd >= 0 && ioctl(fd, IOCTL_STATUS, &status) == 0 ? strdup(status.store)
                                                                             : store_of(mountpoint);
    auto_free char *source = store ? NULL : mount_source(mountpoint);
    if (store || source)
        add(inventory, mountpoint, store ? store : source, is_dead ? CACHE_DEAD : CACHE_MOUNTED);
}

static void add_note(void *inventory, const char *mountpoint, const char *store)
{
    const struct known_cache *known = find_store(inventory, store);
    if (!known || known->state == CACHE_UNMOUNTED)
        add(inventory, mountpoint, store, CACHE_UNMOUNTED);
}

/* These have no note if the library made them, or a release that kept no notes. */
static void add_stores_in(struct inventory *inventory, const char *variable, const char *below_home)
{
    auto_buffer struct buffer place = {0};
    auto_closedir DIR *directory = user_directory(variable, below_home, &place) == 0
                                       ? directory_open(AT_FDCWD, buffer_text(&place))
                                       : NULL;
    const size_t size = place.size;
    for (const char *name; directory && (name = directory_next(directory));) {
        buffer_cut(&place, size);
        buffer_printf(&place, "/%s", name);
        auto_free char *store = place.failed ? NULL : realpath(place.bytes, NULL);
        if (store && is_store(store) && !find_store(inventory, store))
            add(inventory, NULL, store, CACHE_UNMOUNTED);
    }
}

static int by_mountpoint(const void *left, const void *right)
{
    const struct known_cache *a = left;
    const struct known_cache *b = right;
    const int order = a->mountpoint && b->mountpoint ? strcmp(a->mountpoint, b->mountpoint)
                                                     : !a->mountpoint - !b->mountpoint;
    return order != 0 ? order : strcmp(a->store, b->store);
}

int inventory_take(struct inventory *inventory)
{
    visit_own_mounts(add_mount, inventory);
    registry_visit(add_note, inventory);
    add_stores_in(inventory, "XDG_CACHE_HOME", ".cache");
    add_stores_in(inventory, "XDG_STATE_HOME", ".local/state");
    if (inventory_count(inventory) > 0)
        qsort(inventory->caches.bytes, inventory_count(inventory), sizeof(struct known_cache),
              by_mountpoint);
    return inventory->caches.failed ? -ENOMEM : 0;
}

void inventory_free(struct inventory *inventory)
{
    for (size_t i = 0; i < inventory_count(inventory); i++) {
        free(inventory_at(inventory, i)->mountpoint);
        free(inventory_at(inventory, i)->store);
    }
    buffer_free(&inventory->caches);
}
