#include "places/deletion.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "disk/store.h"
#include "places/mount_table.h"

#define MARKER "ebbfs-store"
#define MARKER_TEXT "ebbfs store, format "

bool has_sound_marker(const char *path)
{
    auto_close const int store = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    auto_close const int marker =
        store < 0 ? -1 : openat(store, MARKER, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    char text[sizeof MARKER_TEXT] = "";
    return marker >= 0 && read_fully(marker, text, sizeof text - 1, 0) == 0 &&
           strcmp(text, MARKER_TEXT) == 0;
}

int store_delete(const char *path)
{
    auto_free char *below = mount_below(path);
    if (below)
        return -EBUSY;
    auto_closedir DIR *store = is_store(path) ? directory_open(AT_FDCWD, path) : NULL;
    int result = 0;
    for (const char *name; store && result == 0 && (name = directory_next(store));) {
        if (strcmp(name, MARKER) != 0 && strcmp(name, "lost+found") != 0)
            result = remove_tree(dirfd(store), name);
    }
    if (store && result == 0 && unlinkat(dirfd(store), MARKER, 0) < 0)
        return last_error();
    rmdir(path); /* it may be a mount point */
    return result;
}
