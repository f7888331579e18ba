#include "places/registry.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "base/safe_name.h"
#include "disk/store.h"
#include "places/mount_table.h"
#include "places/mounts.h"

static bool append_state_path(struct buffer *path, const char *folder, const char *mountpoint)
{
    if (user_directory("XDG_STATE_HOME", ".local/state", path) < 0)
        return false;
    buffer_add(path, folder);
    if (mountpoint)
        buffer_printf(path, "/%s", safe_name(span_of(mountpoint)).text);
    return !path->failed;
}

/* There a store would be evicted piece by piece, or be hidden by its own mount. */
static bool is_in_a_cache(const char *store, const char *mountpoint)
{
    auto_free char *place = absolute_path(store);
    return place && (path_is_within(place, mountpoint) || is_in_a_mount(place));
}

char *default_store(const char *mountpoint, struct ebbfs_error *error)
{
    auto_buffer struct buffer usual = {0};
    auto_buffer struct buffer other = {0};
    if (user_cache_directory(&usual) < 0) {
        explain(error, "neither XDG_CACHE_HOME nor HOME is set, so there is no default place for "
                       "the store; set one, or run 'ebbfs mount STORE MOUNTPOINT'");
        return NULL;
    }
    buffer_printf(&usual, "/%s", safe_name(span_of(mountpoint)).text);
    const bool takes_other =
        append_state_path(&other, "", mountpoint) &&
        (is_store(other.bytes) || is_in_a_cache(buffer_text(&usual), mountpoint));
    /* One that an earlier release put inside another cache stays in use. */
    const bool is_established =
        takes_other && !usual.failed && !is_store(other.bytes) && is_store(usual.bytes);
    char *store =
        usual.failed ? NULL : strdup(takes_other && !is_established ? other.bytes : usual.bytes);
    if (!store)
        explain(error, "out of memory");
    return store;
}

/* A note is the mount point and then the store, each with a NUL. Returns the store, or NULL. */
static const char *read_note(int at, const char *name, struct buffer *note)
{
    auto_close const int fd = openat(at, name, O_RDONLY | O_CLOEXEC);
    if (fd < 0 || read_up_to(fd, 2 * (size_t)PATH_MAX, note) < 0 ||
        strlen(buffer_text(note)) >= note->size)
        return NULL;
    const char *store = note->bytes + strlen(note->bytes) + 1;
    return is_store(store) ? store : NULL;
}

char *store_of(const char *mountpoint)
{
    auto_free char *source = mount_source(mountpoint);
    if (source && source[0] == '/' && is_store(source))
        return take(source);
    auto_buffer struct buffer path = {0};
    auto_buffer struct buffer note = {0};
    const char *noted = append_state_path(&path, "/mounts", mountpoint)
                            ? read_note(AT_FDCWD, path.bytes, &note)
                            : NULL;
    if (noted)
        return strdup(noted);
    auto_free char *usual = default_store(mountpoint, NULL);
    return usual && is_store(usual) ? absolute_path(usual) : NULL;
}

char *store_at(const char *path)
{
    return !is_mount_point(path) && is_store(path) ? strdup(path) : store_of(path);
}

void registry_note(const char *mountpoint, const char *store)
{
    auto_buffer struct buffer path = {0};
    if (!append_state_path(&path, "/mounts", NULL) || make_directories(path.bytes, 0700) < 0)
        return;
    buffer_printf(&path, "/%s", safe_name(span_of(mountpoint)).text);
    auto_close const int fd =
        path.failed ? -1 : open(path.bytes, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (fd >= 0)
        dprintf(fd, "%s%c%s%c", mountpoint, '\0', store, '\0');
}

void registry_forget(const char *mountpoint)
{
    auto_buffer struct buffer path = {0};
    if (append_state_path(&path, "/mounts", mountpoint))
        unlink(path.bytes);
    auto_free char *usual = default_store(mountpoint, NULL);
    if (usual && !is_store(usual))
        unlink(usual);
}

void registry_visit(cache_visitor *visit, void *context)
{
    auto_buffer struct buffer path = {0};
    auto_closedir DIR *notes =
        append_state_path(&path, "/mounts", NULL) ? directory_open(AT_FDCWD, path.bytes) : NULL;
    for (const char *name; notes && (name = directory_next(notes));) {
        auto_buffer struct buffer note = {0};
        const char *store = read_note(dirfd(notes), name, &note);
        if (store)
            visit(context, note.bytes, store);
    }
}
