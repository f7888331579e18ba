/* ebbfs restart: asks a supervised daemon to make way for the installed program. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/numbers.h"
#include "commands/client.h"
#include "commands/command.h"
#include "folders/users.h"
#include "places/mounts.h"
#include "settings/quantity.h"

static int complain_of_call(const char *mountpoint)
{
    if (errno == ENOTSUP || errno == ENOTTY)
        return complain("%s has no supervisor; unmount it, and mount it with -o supervise",
                        mountpoint);
    if (errno == ECHILD)
        return complain("the supervisor of %s is gone; unmount it, and mount it again", mountpoint);
    return complain_of_refusal("restart");
}

static int complain_of_writers(const char *mountpoint)
{
    auto_buffer struct buffer users = {0};
    describe_users(mountpoint, &users);
    complain("no restart: files are being written, or are open but deleted; close them, or give a "
             "longer --wait%s",
             users.size > 0 ? ". These programs are using the mount:" : "");
    fputs(buffer_text(&users), stderr);
    return EXIT_FAILED;
}

/* A call made during the restart waits, and is answered by whichever daemon comes out of it. */
static int restart(int fd, const char *mountpoint, uint64_t patience)
{
    struct restart_call call = {0};
    if (ioctl(fd, IOCTL_RESTART, &call) < 0)
        return complain_of_call(mountpoint);
    if (ioctl(fd, IOCTL_COMMIT) < 0)
        return complain_of_refusal("restart, as the last changes cannot be saved");
    const uint64_t before = call.attempts;
    const int64_t deadline = time_after(clock_steady(), patience);
    for (call.is_wanted = true;; call.is_wanted = clock_steady() < deadline) {
        if (ioctl(fd, IOCTL_RESTART, &call) < 0)
            return complain_of_call(mountpoint);
        if (call.attempts != before)
            break;
        if (!call.is_wanted)
            return complain_of_writers(mountpoint);
        nanosleep(&(struct timespec){.tv_nsec = 10 * MILLISECOND}, NULL);
    }
    if (call.failure.message[0])
        return complain("no restart, and the old program goes on: %s", call.failure.message);
    return EXIT_DONE;
}

static int run(int argc, char **argv)
{
    static const struct option options[] = {{"wait", required_argument, NULL, 'w'}, {0}};
    static const struct quantity wait = {.name = "--wait", .kind = QUANTITY_DURATION};
    uint64_t patience = 10 * SECOND;
    struct ebbfs_error error;
    while (next_option(&restart_command, argc, argv, NULL, options) != -1) {
        if (quantity_parse(&wait, span_of(optarg), &patience, &error) < 0)
            return misuse(&restart_command, "%s", error.message);
    }
    const char *given = only_operand(&restart_command, argc, argv, "MOUNTPOINT");
    auto_free char *mountpoint = absolute_path(given);
    /* Not reach_mount(): the daemon is of another build, whose status may have another layout. */
    if (!mountpoint || !is_mount_point(mountpoint))
        return complain("%s is not an ebbfs mount point", text_show(span_of(given)).text);
    if (is_dead_mount(mountpoint))
        return complain("the daemon behind %s has died; 'ebbfs mount' will recover it", mountpoint);
    auto_close const int fd = open(mountpoint, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return fd < 0 ? complain_of_refusal("restart") : restart(fd, mountpoint, patience);
}

const struct command restart_command = {
    .name = "restart",
    .synopsis = "MOUNTPOINT [--wait TIME]",
    .summary = "go on with the program that is installed now",
    .details =
        "Replaces the daemon of a mount that has the option supervise, as after an upgrade. "
        "Nothing\n"
        "is lost, and programs only see a pause. It needs a moment when no file is being written.\n"
        "\n"
        "  --wait TIME  for that moment, before it says who is writing; 10s by default\n"
        "\n"
        "Example:\n"
        "  ebbfs restart ~/.cache\n",
    .run = run,
};
