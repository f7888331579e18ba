#include "daemon/daemon.h"

#include <errno.h>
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
#include "daemon/session.h"

static void on_node_stale(void *daemon, handle_t node)
{
    notifier_note_stale(&((struct daemon *)daemon)->notifier, node);
}

static void on_listing_stale(void *daemon, handle_t directory)
{
    notifier_note_listing(&((struct daemon *)daemon)->notifier, directory);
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

int daemon_serve(struct daemon *daemon, const char *mountpoint, const struct readiness *readiness,
                 struct ebbfs_error *error)
{
    const struct observer observer = {daemon,
                                      on_node_stale,
                                      on_listing_stale,
                                      on_name_gone,
                                      on_flush,
                                      on_await_closes,
                                      loop_thread_limit(daemon->options->max_threads) - 1};
    notifier_init(&daemon->notifier, daemon->session, mountpoint);
    engine_observe(daemon->cache, &observer);
    /* Until the mount is ready, its log still reaches the person who mounts. */
    if (!daemon->cache->takes_over)
        (void)shared_probe(daemon->cache, NULL);
    if (readiness->prepare)
        readiness->prepare(readiness->context);
    int result = notifier_start(&daemon->notifier);
    if (result == 0 && (result = loop_start(daemon->session, daemon->options->max_threads,
                                            &readiness->gate, &daemon->loop)) == 0) {
        if (readiness->announce)
            readiness->announce(readiness->context);
        wait_for_the_end(daemon, readiness->signal_fd);
    }
    engine_begin_closing(daemon->cache);
    notifier_stop(&daemon->notifier);
    if (daemon->loop)
        loop_stop(daemon->loop);
    shared_end_fetches(daemon->cache);
    engine_observe(daemon->cache, NULL);
    notifier_destroy(&daemon->notifier);
    close_all_directories(daemon);
    return result < 0 ? fail(error, result, "cannot start serving: %s", strerror(-result)) : 0;
}

/* Starting the engine saves the settings and evicts by them, so it waits for the mount. */
static int mount_and_serve(struct daemon *daemon, struct opening *opening, const char *mountpoint,
                           const struct readiness *readiness, struct ebbfs_error *error)
{
    daemon->session = session_new(daemon->options, engine_path(daemon->cache), daemon);
    if (!daemon->session)
        return fail(error, -EINVAL, "libfuse refused the mount options");
    int result = session_mount(daemon->session, mountpoint, error);
    if (result == 0) {
        log_message(&daemon_log, EBBFS_LOG_INFO, "mounted %s on %s", engine_path(daemon->cache),
                    mountpoint);
        if ((result = session_greet(daemon->session, &(struct greeting){0})) < 0)
            explain(error, "cannot agree with the kernel: %s", strerror(-result));
        else if ((result = engine_start(opening, error)) == 0)
            result = daemon_serve(daemon, mountpoint, readiness, error);
        fuse_session_unmount(daemon->session);
    }
    fuse_session_destroy(daemon->session);
    return result;
}

int daemon_prepare_process(struct ebbfs_error *error)
{
    /* Each open large value takes a descriptor, on behalf of any number of programs. */
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    heap_configure();
    const int signal_fd = catch_signals();
    return signal_fd < 0 ? fail(error, last_error(), "cannot catch signals: %s", strerror(errno))
                         : signal_fd;
}

void daemon_init(struct daemon *daemon, const struct mount_options *options)
{
    *daemon = (struct daemon){.options = options,
                              .owner = geteuid(),
                              .misses.lock = PTHREAD_MUTEX_INITIALIZER,
                              .lock = PTHREAD_MUTEX_INITIALIZER};
    for (int i = 0; i < PAGE_LOCKS; i++)
        pthread_mutex_init(&daemon->page_locks[i], NULL);
}

int daemon_run(const char *store, const char *mountpoint, const struct mount_options *options,
               void (*on_ready)(void *context), void *context, struct ebbfs_error *error)
{
    auto_close const int signal_fd = daemon_prepare_process(error);
    if (signal_fd < 0)
        return signal_fd;
    struct daemon daemon;
    daemon_init(&daemon, options);
    const struct engine_options engine_options = {
        .path = store, .settings = options->settings, .log = daemon_log, .mount_path = mountpoint};
    __attribute__((cleanup(engine_abandon))) struct opening opening;
    int result = engine_load(&engine_options, &opening, error);
    if (result < 0)
        return result;

    daemon.cache = opening.cache;
    const struct readiness readiness = {
        .announce = on_ready, .context = context, .signal_fd = signal_fd};
    result = mount_and_serve(&daemon, &opening, mountpoint, &readiness, error);
    if (opening.cache) /* it never started */
        return result;
    const int closed = engine_close(daemon.cache, result < 0 ? NULL : error);
    return result < 0 ? result : closed;
}
