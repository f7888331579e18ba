/* ebbfs unmount: unlike umount, it takes in the last closes first, and waits for the daemon. */
#include <errno.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commands/client.h"
#include "commands/command.h"
#include "commands/push.h"
#include "disk/store.h"
#include "places/mounts.h"

static int report_detach(const char *mountpoint, int result)
{
    if (result == -EBUSY) {
        return complain("%s is busy: a program has a file open or its working directory there; "
                        "'fuser -vm %s' lists them",
                        mountpoint, mountpoint);
    }
    if (result == -ENOENT)
        return complain("fusermount3 is missing; install the package fuse3");
    if (result < 0) {
        return complain("cannot unmount %s: %s; only root and the user who mounted it may",
                        mountpoint, strerror(-result));
    }
    return EXIT_DONE;
}

/* Leaves the store's path empty if the mount is another user's, which root may not enter. */
static int commit(const char *mountpoint, struct status *status)
{
    auto_close const int fd = open_mount(mountpoint, status, NULL);
    if (fd >= 0 && status->stats.uploads_pending > 0)
        finish_uploads(fd);
    return fd >= 0 && ioctl(fd, IOCTL_COMMIT) < 0 ? last_error() : 0;
}

static int run(int argc, char **argv)
{
    next_option(&unmount_command, argc, argv, NULL, NULL);
    const char *given = only_operand(&unmount_command, argc, argv, "MOUNTPOINT");
    auto_free char *mountpoint = absolute_path(given);
    if (!mountpoint || !is_mount_point(mountpoint))
        return complain("%s is not an ebbfs mount point", text_show(span_of(given)).text);
    const int cleared = clear_dead_mounts(mountpoint);
    if (cleared != 0)
        return report_detach(mountpoint, cleared);

    struct status status = {0};
    const int committed = commit(mountpoint, &status);
    if (report_detach(mountpoint, detach_mount(mountpoint, false)) != EXIT_DONE)
        return EXIT_FAILED;
    if (status.store[0] && store_await_release(status.store) == -EBUSY) {
        return complain(
            "%s is unmounted here, but its daemon (process %d) still serves a bind mount "
            "or another namespace",
            mountpoint, (int)status.pid);
    }
    if (committed < 0) {
        return complain("unmounted, but the last changes could not be saved to %s: %s",
                        status.store, strerror(-committed));
    }
    return EXIT_DONE;
}

const struct command unmount_command = {
    .name = "unmount",
    .synopsis = "MOUNTPOINT",
    .summary = "save everything, and unmount",
    .details =
        "Unmounts a cache. Returns once every closed value is committed and the store is free.\n"
        "\n"
        "Example:\n"
        "  ebbfs unmount ~/cache\n",
    .run = run,
};
