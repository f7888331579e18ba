#include "supervisor/spawn.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/fuse.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/io.h"
#include "daemon/succession.h"

/* Loading takes about a second for each million keys. */
#define LONGEST_START (120 * SECOND)

static int clone_device(int device)
{
    auto_close int clone = open("/dev/fuse", O_RDWR | O_CLOEXEC);
    if (clone < 0 || ioctl(clone, FUSE_DEV_IOC_CLONE, &(uint32_t){(uint32_t)device}) < 0)
        return last_error();
    return take_fd(&clone);
}

/* `given` become the descriptors from standard error on. They are first moved out of each other's
 * way. */
__attribute__((noreturn)) static void become_daemon(const struct launch *launch, int program,
                                                    int *given, int count)
{
    program = program < 0 ? -1 : fcntl(program, F_DUPFD_CLOEXEC, FIRST_FREE_FD);
    for (int i = 0; i < count; i++)
        given[i] = fcntl(given[i], F_DUPFD_CLOEXEC, FIRST_FREE_FD);
    for (int i = 0; i < count; i++)
        dup2(given[i], STDERR_FILENO + i);
    close_range(FIRST_FREE_FD, ~0U, CLOSE_RANGE_CLOEXEC);
    if (program >= 0)
        fexecve(program, launch->arguments, environ);
    execv(launch->arguments[0], launch->arguments);
    dprintf(STDERR_FILENO, "cannot run %s: %s\n", launch->arguments[0], strerror(errno));
    _exit(EXIT_FAILURE);
}

/* Returns whether it became ready. */
static bool await_ready(int socket, int errors, struct buffer *said)
{
    struct pollfd waits[] = {{.fd = errors, .events = POLLIN}, {.fd = socket, .events = POLLIN}};
    for (const int64_t end = clock_steady() + LONGEST_START; clock_steady() < end;) {
        if (poll(waits, COUNT_OF(waits), 1000) <= 0)
            continue;
        if (!waits[0].revents)
            return hear(socket) == MESSAGE_READY;
        char text[1024];
        const ssize_t size = read(errors, text, sizeof text);
        if (size <= 0)
            waits[0].fd = -1;
        else if (said->size < MIB)
            buffer_append(said, text, (size_t)size);
    }
    buffer_add(said, "it took too long to start\n");
    return false;
}

static const char *skip(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : text;
}

/* Its last message is the reason, and any before that are warnings. */
static void pass_on(const struct buffer *said, bool is_ready, struct ebbfs_error *error)
{
    static const char prefix[] = "ebbfs: ";
    const char *text = buffer_text(said);
    const char *reason = is_ready ? text + said->size : text;
    for (const char *at = text; !is_ready && (at = strchr(at, '\n')); at++)
        reason = skip(at + 1, prefix) != at + 1 ? at + 1 : reason;
    fwrite(text, 1, (size_t)(reason - text), stderr);
    reason = skip(skip(reason, prefix), "error: ");
    if (!is_ready)
        explain(error, "%.*s", *reason ? (int)strcspn(reason, "\n") : INT_MAX,
                *reason ? reason : "the daemon died while starting");
}

int child_start(const struct launch *launch, int program, struct child *child,
                struct ebbfs_error *error)
{
    int sockets[2] = {-1, -1};
    int errors[2] = {-1, -1};
    *child = (struct child){.pid = -1, .device = clone_device(launch->device)};
    if (child->device >= 0 && socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) == 0 &&
        pipe2(errors, O_CLOEXEC) == 0)
        child->pid = fork();
    const int result = child->device < 0 ? child->device : child->pid < 0 ? last_error() : 0;
    if (child->pid == 0) {
        int given[] = {errors[1], sockets[1], child->device, launch->succession, STDERR_FILENO};
        become_daemon(launch, program, given, COUNT_OF(given));
    }
    child->socket = sockets[0];
    auto_close const int errors_fd = errors[0];
    cleanup_descriptor(&sockets[1]);
    cleanup_descriptor(&errors[1]);

    auto_buffer struct buffer said = {0};
    if (result < 0)
        buffer_printf(&said, "cannot start a daemon: %s", strerror(-result));
    const bool is_ready = result == 0 && await_ready(child->socket, errors_fd, &said);
    pass_on(&said, is_ready, error);
    if (is_ready)
        return 0;
    if (child->pid > 0)
        kill(child->pid, SIGKILL);
    child_let_go(child);
    return -ECHILD;
}

void child_let_go(struct child *child)
{
    cleanup_descriptor(&child->socket);
    cleanup_descriptor(&child->device);
    *child = (struct child){-1, -1, -1};
}
