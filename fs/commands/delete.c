/* ebbfs delete: unmounts a cache, and deletes its store. */
#include <errno.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "commands/command.h"
#include "commands/confirm.h"
#include "commands/self.h"
#include "disk/store.h"
#include "format/human.h"
#include "places/deletion.h"
#include "places/inventory.h"
#include "places/mount_table.h"
#include "places/mounts.h"
#include "places/registry.h"
#include "places/store_size.h"

/* The mount, live or dead, that has this path as its mount point or as its store. */
static const struct known_cache *find_mount(const struct inventory *inventory, const char *path)
{
    for (size_t i = 0; i < inventory_count(inventory); i++) {
        const struct known_cache *cache = inventory_at(inventory, i);
        if (cache->state != CACHE_UNMOUNTED &&
            (strcmp(cache->mountpoint, path) == 0 || strcmp(cache->store, path) == 0))
            return cache;
    }
    return NULL;
}

static int check_store(const char *store)
{
    const struct shown shown = text_show(span_of(store));
    if (!has_sound_marker(store))
        return complain("%s does not look like an ebbfs store, so it is left alone", shown.text);
    auto_free char *below = mount_below(store);
    return below ? complain("%s is mounted below %s; unmount it first",
                            text_show(span_of(below)).text, shown.text)
                 : EXIT_DONE;
}

static int ask(const char *store, const struct known_cache *mount, const char *size)
{
    if (!isatty(STDIN_FILENO))
        return complain("nothing was deleted; without a terminal, agree with --yes");
    if (mount)
        fprintf(stderr, "This unmounts %s.\n", text_show(span_of(mount->mountpoint)).text);
    fprintf(stderr, "The store %s has %s, and all of it will be lost, pins too.\n",
            text_show(span_of(store)).text, size);
    return confirm("Delete it?") ? EXIT_DONE : complain("nothing was deleted");
}

/* Its lock is held throughout, so nobody is using it and nobody can start to. */
static int delete_store(const char *path)
{
    __attribute__((cleanup(store_close))) struct store store = STORE_CLOSED;
    struct ebbfs_error error;
    if (store_open(&store, path, false, &error) < 0)
        return complain("%s", error.message);
    const int result = store_delete(path);
    return result < 0
               ? complain("cannot delete %s: %s", text_show(span_of(path)).text, strerror(-result))
               : EXIT_DONE;
}

static int carry_out(const struct inventory *inventory, const char *store)
{
    for (size_t i = 0; i < inventory_count(inventory); i++) {
        const struct known_cache *cache = inventory_at(inventory, i);
        if (cache->state == CACHE_UNMOUNTED || strcmp(cache->store, store) != 0)
            continue;
        /* An unmount that only failed to save is good enough. */
        run_subcommand((const char *const[]){"unmount", cache->mountpoint, NULL});
        if (is_mount_point(cache->mountpoint))
            return complain("nothing was deleted");
    }
    if (is_store(store) && delete_store(store) != EXIT_DONE)
        return EXIT_FAILED;
    for (size_t i = 0; i < inventory_count(inventory); i++) {
        const struct known_cache *cache = inventory_at(inventory, i);
        if (cache->mountpoint && strcmp(cache->store, store) == 0)
            registry_forget(cache->mountpoint);
    }
    return EXIT_DONE;
}

static int delete_cache(const char *path, bool agreed)
{
    const struct shown shown = text_show(span_of(path));
    auto_inventory struct inventory inventory = {0};
    if (inventory_take(&inventory) < 0)
        return complain("out of memory");
    const struct known_cache *mount = find_mount(&inventory, path);
    if (!mount && is_mount_point(path))
        return complain("%s was mounted by another user, who can delete it", shown.text);
    auto_free char *store = mount ? strdup(mount->store) : store_at(path);
    if (!store)
        return complain(
            "%s is neither a cache's mount point nor its store; 'ebbfs caches' lists them",
            shown.text);
    const struct known_cache *elsewhere = mount ? NULL : find_mount(&inventory, store);
    if (elsewhere)
        return complain("the store that was on %s is now mounted on %s; give that to delete it",
                        shown.text, text_show(span_of(elsewhere->mountpoint)).text);
    /* A mount may have outlived its store. */
    if (access(store, F_OK) == 0 && check_store(store) != EXIT_DONE)
        return EXIT_FAILED;
    const struct quantity_text size =
        human_size(size_on_disk(store, mount ? mount->mountpoint : NULL));
    if ((!agreed && ask(store, mount, size.text) != EXIT_DONE) ||
        carry_out(&inventory, store) != EXIT_DONE)
        return EXIT_FAILED;
    printf("deleted %s, %s\n", text_show(span_of(store)).text, size.text);
    return EXIT_DONE;
}

static int run(int argc, char **argv)
{
    static const struct option options[] = {{"yes", no_argument, NULL, 'y'}, {0}};
    const bool agreed = one_choice(&delete_command, argc, argv, "y", options) != 0;
    const char *given = only_operand(&delete_command, argc, argv, "MOUNTPOINT or STORE");
    if (!given[0])
        return misuse(&delete_command, "the path is empty");
    auto_free char *path = absolute_path(given);
    return path
               ? delete_cache(path, agreed)
               : complain("cannot resolve %s: %s", text_show(span_of(given)).text, strerror(errno));
}

const struct command delete_command = {
    .name = "delete",
    .synopsis = "MOUNTPOINT-OR-STORE [--yes]",
    .summary = "unmount a cache, and delete all of it",
    .details =
        "Unmounts a cache and deletes its store, with its values, pins and settings. It asks\n"
        "first, and deletes nothing but a store. To keep the files, use 'ebbfs eject'.\n"
        "\n"
        "  -y, --yes  do not ask\n"
        "\n"
        "Example:\n"
        "  ebbfs delete ~/cache\n",
    .run = run,
};
