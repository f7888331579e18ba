#include "supervisor/supervisor.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/fuse.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/io.h"
#include "daemon/daemon.h"
#include "daemon/log.h"
#include "daemon/succession.h"
#include "supervisor/spawn.h"

/* A daemon that dies before it has done either of these earns a strike. */
#define HEALTHY_LIFE SECOND
enum {
    HEALTHY_REQUESTS = 100,
    STRIKES_TO_SUSPECT_A_REQUEST = 3,
    STRIKES_TO_GIVE_UP = 20,
    NOTIFY_RESEND = 7 /* newer than the headers beside libfuse 3.14 */
};

struct supervisor {
    struct launch launch;
    struct succession *succession;
    int signal_fd;
    struct child daemon;
    int program; /* the file that the daemon runs, which may no longer be the installed one */
    int64_t started_at;
    uint32_t strikes;
    bool is_ending;
};

static void let_serve(struct supervisor *supervisor)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/exe", (int)supervisor->daemon.pid);
    const int program = open(path, O_PATH | O_CLOEXEC);
    if (program >= 0) {
        cleanup_descriptor(&supervisor->program);
        supervisor->program = program;
    }
    supervisor->started_at = clock_steady();
    supervisor->succession->requests = 0;
    tell(supervisor->daemon.socket, MESSAGE_GO);
}

static void upgrade(struct supervisor *supervisor)
{
    struct succession *succession = supervisor->succession;
    struct child next;
    if (child_start(&supervisor->launch, -1, &next, &succession->failure) < 0) {
        log_message(&daemon_log, EBBFS_LOG_WARNING, "no restart: %s", succession->failure.message);
        tell(supervisor->daemon.socket, MESSAGE_GO);
        return;
    }
    tell(supervisor->daemon.socket, MESSAGE_QUIT);
    child_let_go(&supervisor->daemon);
    supervisor->daemon = next;
    succession->failure.message[0] = '\0';
    succession->restarts++;
    let_serve(supervisor);
}

static bool is_unmounted(const struct supervisor *supervisor)
{
    return has_hung_up(supervisor->launch.device);
}

/* Before Linux 6.9 this is refused, and those requests fail as the dead daemon is let go. */
static void resend_requests(const struct supervisor *supervisor)
{
    const struct fuse_out_header notice = {.len = sizeof notice, .error = NOTIFY_RESEND};
    (void)!write(supervisor->launch.device, &notice, sizeof notice);
}

static int revive(struct supervisor *supervisor, struct ebbfs_error *error)
{
    const bool was_healthy = clock_steady() - supervisor->started_at > HEALTHY_LIFE ||
                             supervisor->succession->requests > HEALTHY_REQUESTS;
    supervisor->strikes = was_healthy ? 0 : supervisor->strikes + 1;
    log_message(&daemon_log, EBBFS_LOG_WARNING, "the daemon, process %d, has died",
                (int)supervisor->daemon.pid);
    /* If a request is what kills it, failing that one saves the mount. */
    if (supervisor->strikes < STRIKES_TO_SUSPECT_A_REQUEST || supervisor->succession->requests == 0)
        resend_requests(supervisor);
    child_let_go(&supervisor->daemon);

    struct ebbfs_error reason = {"it died each time as soon as it had started"};
    for (; supervisor->strikes < STRIKES_TO_GIVE_UP; supervisor->strikes++) {
        if (child_start(&supervisor->launch, supervisor->program, &supervisor->daemon, &reason) ==
            0) {
            supervisor->succession->restarts++;
            let_serve(supervisor);
            return 0;
        }
        poll(NULL, 0, 20 * (int)supervisor->strikes);
    }
    return fail(error, -ECHILD, "giving up on the daemon, and unmounting: %s", reason.message);
}

static void pass_signal_on(struct supervisor *supervisor)
{
    struct signalfd_siginfo caught;
    if (read(supervisor->signal_fd, &caught, sizeof caught) != sizeof caught)
        return;
    supervisor->is_ending |= caught.ssi_signo != SIGUSR1;
    kill(supervisor->daemon.pid, (int)caught.ssi_signo);
}

/* Not the present daemon, whose number must stay its own for as long as it is sent signals. */
static void reap_earlier_daemons(const struct supervisor *supervisor)
{
    siginfo_t dead = {0};
    while (waitid(P_ALL, 0, &dead, WEXITED | WNOHANG | WNOWAIT) == 0 && dead.si_pid != 0 &&
           dead.si_pid != supervisor->daemon.pid) {
        waitpid(dead.si_pid, NULL, 0);
        if (dead.si_code != CLD_EXITED)
            log_message(&daemon_log, EBBFS_LOG_WARNING, "process %d was ended by a signal: %s",
                        (int)dead.si_pid, strsignal(dead.si_status));
    }
}

/* Death shows as a closed socket. It cannot be waited for: a thread of the dead daemon may be stuck
 * in a call on the mount until the next daemon answers it. */
static int watch(struct supervisor *supervisor, struct ebbfs_error *error)
{
    for (;;) {
        struct pollfd waits[] = {{.fd = supervisor->daemon.socket, .events = POLLIN},
                                 {.fd = supervisor->signal_fd, .events = POLLIN}};
        const bool is_fresh = clock_steady() - supervisor->started_at < 10 * SECOND;
        poll(waits, COUNT_OF(waits), is_fresh ? 100 : -1);
        reap_earlier_daemons(supervisor);
        if (waits[1].revents)
            pass_signal_on(supervisor);
        if (!waits[0].revents)
            continue;
        const enum message message = hear(supervisor->daemon.socket);
        if (message == MESSAGE_READY)
            let_serve(supervisor);
        else if (message == MESSAGE_RESTING && !supervisor->is_ending)
            upgrade(supervisor);
        else if (message != MESSAGE_NONE || supervisor->is_ending || is_unmounted(supervisor))
            return 0;
        else if (revive(supervisor, error) < 0)
            return -ECHILD;
    }
}

/* A daemon may still be saving when the mount goes. */
static int end(struct supervisor *supervisor, struct fuse_session *session)
{
    const pid_t daemon = supervisor->daemon.pid;
    tell(supervisor->daemon.socket, MESSAGE_QUIT);
    close(take_fd(&supervisor->daemon.device));
    fuse_session_unmount(session);
    int status = 0;
    if (daemon > 0)
        waitpid(daemon, &status, 0);
    child_let_go(&supervisor->daemon);
    return WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILURE;
}

static struct succession *share_memory(int fd)
{
    void *memory =
        fd < 0 || ftruncate(fd, SUCCESSION_SIZE) < 0
            ? MAP_FAILED
            : mmap(NULL, sizeof(struct succession), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

int supervisor_run(const char *program, const char *store, const char *mountpoint,
                   const struct mount_options *options, void (*on_ready)(void *context),
                   void *context, struct ebbfs_error *error)
{
    const char *arguments[] = {program,
                               "mount",
                               "--supervised",
                               store,
                               mountpoint,
                               "-o",
                               buffer_text(&options->text),
                               options->foreground ? "-f" : NULL,
                               NULL};
    auto_close const int signal_fd = daemon_prepare_process(error);
    auto_close const int memory = memfd_create("ebbfs-succession", MFD_CLOEXEC);
    struct supervisor supervisor = {.launch = {(char *const *)arguments, -1, memory},
                                    .succession = share_memory(memory),
                                    .signal_fd = signal_fd,
                                    .daemon = {-1, -1, -1},
                                    .program = -1};
    if (signal_fd < 0 || !supervisor.succession)
        return fail(error, last_error(), "cannot start the supervisor: %s", strerror(errno));
    signal(SIGCHLD, SIG_DFL);
    struct fuse_session *session = session_new(options, store, NULL);
    if (!session)
        return fail(error, -EINVAL, "libfuse refused the mount options");

    int result = session_mount(session, mountpoint, error);
    supervisor.launch.device = fuse_session_fd(session);
    if (result == 0 && (result = session_greet(session, &supervisor.succession->greeting)) < 0)
        explain(error, "cannot agree with the kernel: %s", strerror(-result));
    if (result == 0 &&
        (result = child_start(&supervisor.launch, -1, &supervisor.daemon, error)) == 0) {
        let_serve(&supervisor);
        on_ready(context);
        result = watch(&supervisor, error);
    }
    const int status = end(&supervisor, session);
    fuse_session_destroy(session);
    cleanup_descriptor(&supervisor.program);
    return result < 0 ? result : status;
}
