#include "places/mounts.h"

#include <errno.h>
#include <fcntl.h>
#include <mntent.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/wait.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/io.h"
#include "base/text.h"
#include "protocol.h"

enum {
    DETACH_RETRIES = 25
};

/* Follows one more part of a path. What does not exist is taken at its word. */
static void descend(struct buffer *path, struct span part)
{
    if (span_spells(part, ".."))
        buffer_cut(path, path->size ? (size_t)(strrchr(path->bytes, '/') - path->bytes) : 0);
    else if (part.size > 0 && !span_spells(part, "."))
        buffer_printf(path, "/%.*s", (int)part.size, part.bytes);
    auto_free char *real = path->size > 0 && !path->failed ? realpath(path->bytes, NULL) : NULL;
    if (real) {
        buffer_cut(path, 0);
        buffer_add(path, strcmp(real, "/") == 0 ? "" : real);
    }
}

char *absolute_path(const char *path)
{
    auto_buffer struct buffer result = {0};
    auto_free char *start = path[0] == '/' ? strdup("/") : getcwd(NULL, 0);
    if (!start)
        return NULL;
    buffer_add(&result, strcmp(start, "/") == 0 ? "" : start);
    for (const char *part = path; *part; part += strspn(part, "/")) {
        const size_t length = strcspn(part, "/");
        descend(&result, (struct span){part, length});
        part += length;
    }
    errno = ENOMEM;
    return result.failed ? NULL : strdup(result.size > 0 ? result.bytes : "/");
}

bool path_is_within(const char *path, const char *directory)
{
    const size_t length = strcmp(directory, "/") == 0 ? 0 : strlen(directory);
    return strncmp(path, directory, length) == 0 && (path[length] == '/' || path[length] == '\0');
}

char *mount_source(const char *path)
{
    FILE *table = setmntent("/proc/self/mounts", "re");
    if (!table)
        return NULL;
    char *source = NULL;
    struct mntent entry;
    char line[8 * PATH_MAX];
    while (getmntent_r(table, &entry, line, sizeof line)) {
        if (strcmp(entry.mnt_dir, path) == 0) {
            free(source);
            source = strcmp(entry.mnt_type, MOUNT_TYPE) == 0 ? strdup(entry.mnt_fsname) : NULL;
        }
    }
    endmntent(table);
    return source;
}

bool is_mount_point(const char *path)
{
    auto_free char *source = mount_source(path);
    return source != NULL;
}

/* The kernel may answer stat() from its cache even after the daemon has died, so this asks
 * something that must reach the daemon. */
bool is_dead_mount(const char *path)
{
    struct statfs status;
    return is_mount_point(path) && statfs(path, &status) < 0 &&
           (errno == ENOTCONN || errno == ECONNABORTED);
}

int clear_dead_mounts(const char *path)
{
    int cleared = 0;
    for (; is_dead_mount(path); cleared++) {
        const int result = is_mount_point(path) ? detach_mount(path, true) : 0;
        if (result < 0)
            return result;
    }
    return cleared;
}

/* fusermount3's exit status does not tell why it failed. So it runs in the C locale, and its
 * message is read back. */
static int run_fusermount(const char *path, bool lazily)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return last_error();
    auto_close const int reader = ends[0];
    const char *const words[] = {"fusermount3", lazily ? "-uz" : "-u", "--", path, NULL};
    char *const no_environment[] = {NULL};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
    pid_t child;
    const int error =
        posix_spawnp(&child, words[0], &actions, NULL, (char *const *)words, no_environment);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (error)
        return -error;

    int status = 0;
    char said[2 * PATH_MAX] = "";
    if (waitpid(child, &status, 0) == child && status == 0)
        return 0;
    return read(reader, said, sizeof said - 1) > 0 && strstr(said, "resource busy") ? -EBUSY
                                                                                    : -EPERM;
}

static int try_to_detach(const char *path, bool lazily)
{
    if (umount2(path, UMOUNT_NOFOLLOW | (lazily ? MNT_DETACH : 0)) == 0)
        return 0;
    return errno == EPERM ? run_fusermount(path, lazily) : last_error();
}

/* A mount is busy during any call on it, such as those of df or a file manager. So only one that
 * stays busy for a second is refused. */
int detach_mount(const char *path, bool lazily)
{
    const struct timespec pause = time_to_timespec(SECOND / DETACH_RETRIES);
    int result = try_to_detach(path, lazily);
    for (int retries = 0; result == -EBUSY && retries < DETACH_RETRIES; retries++) {
        nanosleep(&pause, NULL);
        result = try_to_detach(path, lazily);
    }
    return result;
}
