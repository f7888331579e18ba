#include "places/mount_table.h"

#include <mntent.h>
#include <stdio.h>
#include <string.h>

#include "base/cleanup.h"
#include "places/mounts.h"
#include "protocol.h"

typedef bool mount_test(const struct mntent *entry, const char *path, const char *word);

/* The mount point of the first that passes. */
static char *find_mount(mount_test *passes, const char *path, const char *word)
{
    FILE *table = setmntent("/proc/self/mounts", "re");
    char *found = NULL;
    struct mntent entry;
    for (char line[8 * PATH_MAX]; table && !found && getmntent_r(table, &entry, line, sizeof line);)
        found = passes(&entry, path, word) ? strdup(entry.mnt_dir) : NULL;
    if (table)
        endmntent(table);
    return found;
}

static bool is_below(const struct mntent *entry, const char *path, const char *word)
{
    (void)word;
    return path_is_within(entry->mnt_dir, path) && strcmp(entry->mnt_dir, path) != 0;
}

char *mount_below(const char *path)
{
    return find_mount(is_below, path, NULL);
}

static bool is_above(const struct mntent *entry, const char *path, const char *type)
{
    return strcmp(entry->mnt_type, type) == 0 && path_is_within(path, entry->mnt_dir) &&
           strcmp(entry->mnt_dir, path) != 0;
}

bool is_in_a_mount(const char *path)
{
    auto_free char *found = find_mount(is_above, path, MOUNT_TYPE);
    return found != NULL;
}

static bool has_option(const struct mntent *entry, const char *path, const char *option)
{
    return strcmp(entry->mnt_dir, path) == 0 && hasmntopt(entry, option);
}

bool mount_has_option(const char *mountpoint, const char *option)
{
    auto_free char *found = find_mount(has_option, mountpoint, option);
    return found != NULL;
}

void visit_own_mounts(mount_visitor *visit, void *context)
{
    char owner[32];
    snprintf(owner, sizeof owner, "user_id=%u", getuid());
    FILE *table = setmntent("/proc/self/mounts", "re");
    struct mntent entry;
    for (char line[8 * PATH_MAX]; table && getmntent_r(table, &entry, line, sizeof line);) {
        if (strcmp(entry.mnt_type, MOUNT_TYPE) == 0 && hasmntopt(&entry, owner))
            visit(context, entry.mnt_dir);
    }
    if (table)
        endmntent(table);
}
