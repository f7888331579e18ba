/* ebbfs mount: reads the arguments, and starts the daemon in the background. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/statfs.h>
#include <sys/wait.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commands/command.h"
#include "commands/preflight.h"
#include "commands/self.h"
#include "daemon/daemon.h"
#include "daemon/log.h"
#include "places/mounts.h"
#include "places/registry.h"
#include "supervisor/supervisor.h"

struct mount {
    const char *store;
    const char *mountpoint;
    const struct mount_options *options;
    int ready_fd; /* to the waiting parent; -1 in the foreground */
};

static void on_ready(void *context)
{
    struct mount *mount = context;
    registry_note(mount->mountpoint, mount->store);
    if (mount->ready_fd < 0)
        return;
    auto_close const int nowhere = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        dup2(nowhere, fd);
    auto_close const int ready_fd = take_fd(&mount->ready_fd);
    if (write(ready_fd, "", 1) < 0)
        log_message(&daemon_log, EBBFS_LOG_INFO, "the command that started this mount is gone");
}

static int serve(struct mount *mount)
{
    struct ebbfs_error error;
    const bool detaches = mount->ready_fd >= 0;
    log_open(mount->options->log_level, detaches);
    auto_free char *program = mount->options->supervise ? installed_program() : NULL;
    if (mount->options->supervise && !program)
        return complain("cannot find this program: %s", strerror(errno));
    /* A daemon must not keep busy the file system that it was started on. */
    if (detaches && chdir("/") < 0)
        return complain("cannot change to /: %s", strerror(errno));
    const int status = program ? supervisor_run(program, mount->store, mount->mountpoint,
                                                mount->options, on_ready, mount, &error)
                               : daemon_run(mount->store, mount->mountpoint, mount->options,
                                            on_ready, mount, &error);
    if (status >= 0)
        return status;
    if (detaches && mount->ready_fd < 0)
        log_message(&daemon_log, EBBFS_LOG_ERROR, "%s", error.message);
    return complain("%s", error.message);
}

static int serve_supervised(const char *store, const char *mountpoint,
                            const struct mount_options *options)
{
    struct ebbfs_error error;
    log_open(options->log_level, !options->foreground);
    if (daemon_run_supervised(store, mountpoint, options, &error) == 0)
        return EXIT_DONE;
    log_message(&daemon_log, EBBFS_LOG_ERROR, "%s", error.message);
    return EXIT_FAILED;
}

/* An inherited pipe that stayed open would keep its reader waiting until the unmount. */
static void close_inherited(int except)
{
    auto_closedir DIR *open_fds = directory_open(AT_FDCWD, "/proc/self/fd");
    for (const char *name; open_fds && (name = directory_next(open_fds));) {
        const int fd = (int)strtol(name, NULL, 10);
        if (fd > STDERR_FILENO && fd != except && fd != dirfd(open_fds))
            close(fd);
    }
}

static int await_daemon(pid_t daemon, int ready_fd, const char *mountpoint)
{
    char ready;
    int status = 0;
    if (read(ready_fd, &ready, 1) != 1) {
        /* A daemon that fails to start prints its own reason, unless a signal killed it. */
        if (waitpid(daemon, &status, 0) == daemon && WIFSIGNALED(status))
            complain("the daemon died while starting: %s", strsignal(WTERMSIG(status)));
        return EXIT_FAILED;
    }
    struct statfs answer;
    if (statfs(mountpoint, &answer) < 0)
        return complain("the mount on %s does not answer: %s", mountpoint, strerror(errno));
    return EXIT_DONE;
}

/* The fork comes before the store is opened: neither threads nor its lock would survive one. */
static int serve_in_background(struct mount *mount)
{
    int ends[2];
    const pid_t daemon = pipe2(ends, O_CLOEXEC) < 0 ? -1 : fork();
    if (daemon < 0)
        return complain("cannot start the daemon: %s", strerror(errno));
    if (daemon == 0) {
        setsid();
        close_inherited(ends[1]);
        mount->ready_fd = ends[1];
        return serve(mount);
    }
    close(ends[1]);
    auto_close const int ready_fd = ends[0];
    return await_daemon(daemon, ready_fd, mount->mountpoint);
}

static char *resolve(const char *path)
{
    char *absolute = absolute_path(path);
    if (!absolute)
        complain("cannot resolve %s: %s", path, strerror(errno));
    return absolute;
}

/* A dead mount goes on with the store that it had. Any other takes the default. */
static char *choose_store(const char *mountpoint, struct ebbfs_error *error)
{
    auto_free char *last = store_of(mountpoint);
    if (last && is_dead_mount(mountpoint))
        return take(last);
    char *usual = default_store(mountpoint, error);
    auto_free char *place = usual ? absolute_path(usual) : NULL;
    if (last && place && strcmp(last, place) != 0 && !is_mount_point(mountpoint)) {
        complain("using the default store; to have the one that was last mounted here, give %s "
                 "as STORE",
                 text_show(span_of(last)).text);
    }
    return usual;
}

static int mount_paths(const char *given_store, const char *given_mountpoint,
                       const struct mount_options *options)
{
    if (!given_mountpoint[0] || (given_store && !given_store[0]))
        return misuse(&mount_command, "a path is empty");
    auto_free char *mountpoint = resolve(given_mountpoint);
    if (!mountpoint)
        return EXIT_FAILED;
    struct ebbfs_error error;
    auto_free char *usual = given_store ? NULL : choose_store(mountpoint, &error);
    if (!given_store && !usual)
        return complain("%s", error.message);
    auto_free char *store = resolve(given_store ? given_store : usual);
    if (!store)
        return EXIT_FAILED;
    if (preflight(store, mountpoint, options, &error) < 0)
        return complain("%s", error.message);
    struct mount mount = {store, mountpoint, options, -1};
    return options->foreground ? serve(&mount) : serve_in_background(&mount);
}

/* The setting that a word such as 2G or 7d was meant for, or NULL. A bare number is a fair name for
 * a mount point, and so is anything that exists. */
static const char *limit_meant_by(const char *word)
{
    static const enum ebbfs_setting limits[] = {EBBFS_COST_LIMIT, EBBFS_AGE_LIMIT};
    const size_t digits = strspn(word, "0123456789.");
    if (digits == 0 || !word[digits] || access(word, F_OK) == 0 || errno != ENOENT)
        return NULL;
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        const struct quantity *limit = &setting_table[limits[i]].quantity;
        if (quantity_parse(limit, span_of(word), &(uint64_t){0}, NULL) == 0)
            return limit->name;
    }
    return NULL;
}

static int run(int argc, char **argv)
{
    static const struct option long_options[] = {{"options", required_argument, NULL, 'o'},
                                                 {"foreground", no_argument, NULL, 'f'},
                                                 {"supervised", no_argument, NULL, 'S'},
                                                 {0}};
    __attribute__((cleanup(mount_options_free))) struct mount_options options =
        MOUNT_OPTIONS_DEFAULT;
    struct ebbfs_error error;
    bool is_supervised = false; /* only a supervisor gives that */
    /* mount(8) may pass -n, -s and -v to its helpers. */
    for (int option;
         (option = next_option(&mount_command, argc, argv, "o:fdnsv", long_options)) != -1;) {
        options.foreground |= option == 'f' || option == 'd';
        is_supervised |= option == 'S';
        const char *list = option == 'd' ? "debug" : option == 'o' ? optarg : "";
        if (mount_options_parse(&options, span_of(list), &error) < 0)
            return misuse(&mount_command, "%s", error.message);
    }
    const char *store = argc - optind >= 2 ? argv[optind++] : NULL;
    const char *mountpoint = only_operand(&mount_command, argc, argv, "MOUNTPOINT");
    if (store && strchr(mountpoint, '=') && !strchr(mountpoint, '/'))
        return misuse(&mount_command, "'%s' looks like an option; put -o before it", mountpoint);
    if (is_supervised && store)
        return serve_supervised(store, mountpoint, &options);
    const char *limit = store ? limit_meant_by(mountpoint) : NULL;
    if (limit) {
        return misuse(&mount_command,
                      "'%s' looks like a limit; write -o %s=%s, or ./%s for a mount point",
                      mountpoint, limit, mountpoint, mountpoint);
    }
    return mount_paths(store, mountpoint, &options);
}

const struct command mount_command = {
    .name = "mount",
    .synopsis = "[STORE] MOUNTPOINT [-o OPTIONS] [-f]",
    .summary = "mount a cache",
    .details =
        "Mounts a cache on MOUNTPOINT, and keeps it on disk in STORE. Makes both if needed.\n"
        "Without STORE, it uses one under ~/.cache/ebbfs that belongs to this mount point.\n"
        "After a crash, it uses the one that was mounted there.\n"
        "\n"
        "  -o OPTIONS  settings and mount options, with commas between. Settings persist.\n"
        "              Also: log_level=error|warning|info|debug, allow_other, ro, nonempty,\n"
        "              and supervise, which keeps the mount if its daemon dies\n"
        "  -f          stay in the foreground, and log to standard error\n"
        "\n"
        "Example:\n"
        "  ebbfs mount ~/cache -o cost_limit=2G,age_limit=7d\n",
    .lists_settings = true,
    .run = run,
};
