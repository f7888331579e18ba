#include "daemon/daemon.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/signalfd.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "daemon/heap.h"
#include "daemon/log.h"
#include "daemon/request.h"

static void negotiate(void *context, struct fuse_conn_info *connection)
{
    const struct daemon *daemon = context;
    /* Every change passes through the kernel, so it need not check times to trust its pages. It
     * clears set-id bits itself, and the loop must be able to read each request's header. */
    connection->want &=
        ~(uint32_t)(FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_HANDLE_KILLPRIV | FUSE_CAP_SPLICE_READ);
    /* A RELEASE that had to queue could be overtaken by the control that should wait for it. */
    connection->max_background = UINT16_MAX;
    connection->congestion_threshold = UINT16_MAX;
    connection->max_read = daemon->options->max_read;
    connection->time_gran = 1;
}

static void write_fuse_options(const struct daemon *daemon, struct buffer *list)
{
    const struct mount_options *options = daemon->options;
    buffer_printf(list, "-osubtype=ebbfs%s,nosuid,nodev", buffer_text(&options->for_fuse));
    if (!options->has_fsname)
        add_fuse_option(list, "fsname=", span_of(engine_path(daemon->cache)));
    if (options->max_read > 0)
        buffer_printf(list, ",max_read=%" PRIu32, options->max_read);
    /* The kernel's checks cost a request after each change to a directory. They can refuse
     * nothing on a mount that only root can enter. */
    if (options->admits_others || daemon->owner != 0)
        buffer_add(list, ",default_permissions");
}

static struct fuse_session *new_session(struct daemon *daemon)
{
    struct fuse_lowlevel_ops handlers = {.init = negotiate};
    add_name_handlers(&handlers);
    add_attribute_handlers(&handlers);
    add_file_handlers(&handlers);
    add_directory_handlers(&handlers);
    add_xattr_handlers(&handlers);
    add_ioctl_handler(&handlers);

    auto_buffer struct buffer list = {0};
    write_fuse_options(daemon, &list);
    char program[] = "ebbfs";
    char *words[] = {program, list.bytes, NULL};
    struct fuse_args arguments = FUSE_ARGS_INIT(2, words);
    struct fuse_session *session =
        list.failed ? NULL : fuse_session_new(&arguments, &handlers, sizeof handlers, daemon);
    fuse_opt_free_args(&arguments);
    return session;
}

static void on_node_stale(void *daemon, handle_t node)
{
    notifier_note_stale(&((struct daemon *)daemon)->notifier, node);
}

static void on_name_gone(void *daemon, handle_t node, const char *path)
{
    notifier_note_gone(&((struct daemon *)daemon)->notifier, node, path);
}

static void on_flush(void *daemon)
{
    notifier_flush(&((struct daemon *)daemon)->notifier);
}

static void on_await_closes(void *daemon)
{
    take_in_closes(daemon);
}

static int catch_signals(void)
{
    sigset_t caught;
    sigemptyset(&caught);
    sigaddset(&caught, SIGTERM);
    sigaddset(&caught, SIGINT);
    sigaddset(&caught, SIGUSR1);
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* as under nohup */
        sigaddset(&caught, SIGHUP);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    pthread_sigmask(SIG_BLOCK, &caught, NULL);
    return signalfd(-1, &caught, SFD_CLOEXEC);
}

static void wait_for_the_end(struct daemon *daemon, int signal_fd)
{
    struct pollfd waits[] = {{.fd = loop_ended_fd(daemon->loop), .events = POLLIN},
                             {.fd = signal_fd, .events = POLLIN}};
    while (!waits[0].revents) {
        struct signalfd_siginfo caught;
        if (poll(waits, COUNT_OF(waits), -1) <= 0 || !waits[1].revents ||
            read(signal_fd, &caught, sizeof caught) != sizeof caught)
            continue;
        if (caught.ssi_signo != SIGUSR1)
            return;
        take_in_closes(daemon);
        engine_relieve_memory(daemon->cache);
    }
}

struct readiness {
    void (*announce)(void *context);
    void *context;
    int signal_fd;
};

static int serve(struct daemon *daemon, const char *mountpoint, const struct readiness *readiness,
                 struct ebbfs_error *error)
{
    const struct observer observer = {
        daemon,   on_node_stale,   on_name_gone,
        on_flush, on_await_closes, loop_thread_limit(daemon->options->max_threads) - 1};
    notifier_init(&daemon->notifier, daemon->session, mountpoint);
    engine_observe(daemon->cache, &observer);
    int result = notifier_start(&daemon->notifier);
    if (result == 0 &&
        (result = loop_start(daemon->session, daemon->options->max_threads, &daemon->loop)) == 0) {
        readiness->announce(readiness->context);
        wait_for_the_end(daemon, readiness->signal_fd);
    }
    engine_begin_closing(daemon->cache);
    notifier_stop(&daemon->notifier);
    if (daemon->loop)
        loop_stop(daemon->loop);
    engine_observe(daemon->cache, NULL);
    notifier_destroy(&daemon->notifier);
    close_all_directories(daemon);
    return result < 0 ? fail(error, result, "cannot start serving: %s", strerror(-result)) : 0;
}

/* Starting the engine saves the settings and evicts by them, so it waits for the mount. */
static int mount_and_serve(struct daemon *daemon, struct opening *opening, const char *mountpoint,
                           const struct readiness *readiness, struct ebbfs_error *error)
{
    int result = make_directories(mountpoint, 0777);
    if (result < 0)
        return fail(error, result, "cannot make the mount point %s: %s", mountpoint,
                    strerror(-result));
    daemon->session = new_session(daemon);
    if (!daemon->session)
        return fail(error, -EINVAL, "libfuse refused the mount options");
    if (fuse_session_mount(daemon->session, mountpoint) == 0) {
        log_message(&daemon_log, EBBFS_LOG_INFO, "mounted %s on %s", engine_path(daemon->cache),
                    mountpoint);
        if ((result = engine_start(opening, error)) == 0)
            result = serve(daemon, mountpoint, readiness, error);
        fuse_session_unmount(daemon->session);
    } else {
        result = fail(error, -EPERM,
                      "cannot mount on %s. You must own it and be able to write to it; a container "
                      "needs " CONTAINER_FLAGS,
                      mountpoint);
    }
    fuse_session_destroy(daemon->session);
    return result;
}

static void tune_process(void)
{
    /* Each open large value takes a descriptor, on behalf of any number of programs. */
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    heap_configure();
}

int daemon_run(const char *store, const char *mountpoint, const struct mount_options *options,
               void (*on_ready)(void *context), void *context, struct ebbfs_error *error)
{
    tune_process();
    auto_close const int signal_fd = catch_signals();
    if (signal_fd < 0)
        return fail(error, last_error(), "cannot catch signals: %s", strerror(errno));

    struct daemon daemon = {.options = options,
                            .owner = geteuid(),
                            .misses.lock = PTHREAD_MUTEX_INITIALIZER,
                            .lock = PTHREAD_MUTEX_INITIALIZER};
    list_init(&daemon.open_directories);
    for (int i = 0; i < PAGE_LOCKS; i++)
        pthread_mutex_init(&daemon.page_locks[i], NULL);
    const struct engine_options engine_options = {store, options->settings, daemon_log, mountpoint};
    __attribute__((cleanup(engine_abandon))) struct opening opening;
    int result = engine_load(&engine_options, &opening, error);
    if (result < 0)
        return result;

    daemon.cache = opening.cache;
    const struct readiness readiness = {on_ready, context, signal_fd};
    result = mount_and_serve(&daemon, &opening, mountpoint, &readiness, error);
    if (opening.cache) /* it never started */
        return result;
    const int closed = engine_close(daemon.cache, result < 0 ? NULL : error);
    return result < 0 ? result : closed;
}
