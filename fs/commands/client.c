#include "commands/client.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/statfs.h>
#include <sys/xattr.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commands/command.h"
#include "index/node.h"
#include "places/mount_table.h"
#include "places/mounts.h"

static bool is_inside_a_mount(const char *path)
{
    auto_free char *absolute = path[0] ? absolute_path(path) : NULL;
    return absolute && is_in_a_mount(absolute);
}

int open_mount(const char *path, struct status *status, struct ebbfs_error *error)
{
    const struct shown shown = text_show(span_of(path));
    auto_close int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    const int result = fd < 0 ? last_error() : 0;
    if (result == -ENOTCONN) {
        return fail(error, result, "the daemon behind %s has died; 'ebbfs mount' will recover it",
                    shown.text);
    }
    if (result == -ENOENT && is_inside_a_mount(path))
        return fail(error, result, "%s is not there; 'ebbfs why' can tell if it was evicted",
                    shown.text);
    if (result == -ENOTDIR && is_inside_a_mount(path))
        return fail(error, result, "%s is not a directory", shown.text);
    if (result < 0 && is_inside_a_mount(path))
        return fail(error, result, "cannot open %s: %s", shown.text, strerror(-result));
    if (result < 0)
        return fail(error, result, "%s is not an ebbfs mount: %s", shown.text, strerror(-result));

    /* Another file system might take our ioctl for one of its own, so the type is checked first. */
    struct statfs kind;
    if (fstatfs(fd, &kind) < 0 || kind.f_type != FUSE_SUPER_MAGIC ||
        fgetxattr(fd, CONTROL_PREFIX "evict", NULL, 0) < 0 || ioctl(fd, IOCTL_STATUS, status) < 0)
        return fail(error, -ENOTTY, "%s is not an ebbfs mount", shown.text);
    return take_fd(&fd);
}

bool is_mount_root(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && status.st_ino == ROOT_ID;
}

int reach_mount(const char *path, enum reach reach, struct status *status)
{
    struct ebbfs_error error;
    auto_close int fd = open_mount(path, status, &error);
    if (fd < 0)
        complain("%s", error.message);
    else if (reach == ROOT_ONLY && !is_mount_root(fd))
        complain("%s is inside an ebbfs mount, and this command is for all of it; give its root",
                 text_show(span_of(path)).text);
    else
        return take_fd(&fd);
    return -1;
}

int complain_of_refusal(const char *action)
{
    const char *hint = "";
    if (errno == EPERM || errno == EACCES)
        hint = "; run this as root or as the mount's owner";
    else if (errno == EROFS)
        hint = "; mount it without the option ro";
    return complain("cannot %s: %s%s", action, strerror(errno), hint);
}

int set_control(int fd, const char *name, const char *value)
{
    char full_name[64];
    char action[64];
    snprintf(full_name, sizeof full_name, CONTROL_PREFIX "%s", name);
    snprintf(action, sizeof action, "apply %s", name);
    return fsetxattr(fd, full_name, value, strlen(value), 0) == 0 ? EXIT_DONE
                                                                  : complain_of_refusal(action);
}
