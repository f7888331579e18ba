#include "commands/preflight.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commands/client.h"
#include "daemon/daemon.h"
#include "places/mounts.h"

#define FUSE_DEVICE "/dev/fuse"
#define FUSE_CONFIGURATION "/etc/fuse.conf"

static int check_nesting(const char *store, const char *mountpoint, struct ebbfs_error *error)
{
    if (path_is_within(store, mountpoint)) {
        return fail(error, -EINVAL,
                    "the store %s is inside its own mount point; give a STORE outside %s", store,
                    mountpoint);
    }
    if (path_is_within(mountpoint, store)) {
        return fail(error, -EINVAL,
                    "the mount point %s is inside its own store; choose one outside %s", mountpoint,
                    store);
    }
    return 0;
}

static int check_vacant(const char *mountpoint, struct ebbfs_error *error)
{
    const int result = clear_dead_mounts(mountpoint);
    if (result < 0) {
        return fail(error, result,
                    "cannot clear the dead mount on %s: %s; try 'sudo umount -l' on it", mountpoint,
                    strerror(-result));
    }
    if (!is_mount_point(mountpoint))
        return 0;
    struct status status = {0};
    auto_close const int fd = open_mount(mountpoint, &status, NULL);
    if (fd < 0)
        return fail(error, -EBUSY, "%s is already mounted, by another user", mountpoint);
    return fail(error, -EBUSY,
                "%s is already mounted, by process %d; 'ebbfs set' changes its settings, and "
                "'ebbfs unmount' ends it",
                mountpoint, (int)status.pid);
}

static int check_empty(const char *mountpoint, const struct mount_options *options,
                       struct ebbfs_error *error)
{
    auto_closedir DIR *directory = directory_open(AT_FDCWD, mountpoint);
    if (!directory && errno != ENOENT)
        return fail(error, last_error(), "cannot mount on %s: %s", mountpoint, strerror(errno));
    if (directory && !options->allows_nonempty && directory_next(directory)) {
        return fail(error, -ENOTEMPTY,
                    "the mount point %s is not empty; 'ebbfs adopt' makes a cache of its files, "
                    "and -o nonempty hides them",
                    mountpoint);
    }
    return 0;
}

static int check_device(struct ebbfs_error *error)
{
    auto_close const int fd = open(FUSE_DEVICE, O_RDWR | O_CLOEXEC);
    const int result = fd < 0 ? last_error() : 0;
    if (result == -EACCES) {
        explain(error, "no permission to open " FUSE_DEVICE "; it normally has mode 0666: ask an "
                       "administrator to restore that, or run as root");
    } else if (result < 0) {
        explain(error,
                "cannot open " FUSE_DEVICE ": %s; load the module with 'sudo modprobe fuse', or "
                "start the container with " CONTAINER_FLAGS,
                strerror(-result));
    }
    return result;
}

/* libfuse looks in its own directory and then along PATH. */
static bool has_fusermount(void)
{
    auto_buffer struct buffer directories = {0};
    buffer_printf(&directories, "/usr/bin:%s", getenv("PATH") ? getenv("PATH") : "/bin");
    for (const char *at = buffer_text(&directories); *at; at += strspn(at, ":")) {
        const size_t length = strcspn(at, ":");
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%.*s/fusermount3", (int)length, at);
        if (access(path, X_OK) == 0)
            return true;
        at += length;
    }
    return false;
}

/* fusermount3 runs as root, and may read fuse.conf even if we cannot. So an unreadable file is not
 * taken for a refusal. */
static bool others_are_forbidden(void)
{
    FILE *file = fopen(FUSE_CONFIGURATION, "re");
    if (!file)
        return errno == ENOENT;
    bool allowed = false;
    for (char line[256]; !allowed && fgets(line, sizeof line, file);)
        allowed =
            span_spells(span_trim((struct span){line, strcspn(line, "#")}), "user_allow_other");
    fclose(file);
    return !allowed;
}

static int check_unprivileged(const struct mount_options *options, struct ebbfs_error *error)
{
    if (!has_fusermount())
        return fail(error, -ENOENT, "fusermount3 is missing; install the package fuse3");
    if (options->admits_others && others_are_forbidden()) {
        return fail(error, -EPERM,
                    "only root may use allow_other or allow_root, unless " FUSE_CONFIGURATION
                    " has the line 'user_allow_other'; add it, or leave the option out");
    }
    return 0;
}

int preflight(const char *store, const char *mountpoint, const struct mount_options *options,
              struct ebbfs_error *error)
{
    int result = check_nesting(store, mountpoint, error);
    if (result == 0 && geteuid() != 0)
        result = check_unprivileged(options, error);
    if (result == 0 && (result = check_vacant(mountpoint, error)) == 0 &&
        (result = check_empty(mountpoint, options, error)) == 0)
        result = check_device(error);
    return result;
}
