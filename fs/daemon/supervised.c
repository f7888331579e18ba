/* A daemon's side of succession.h: joining a mount that is already there, and leaving it. */
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/io.h"
#include "daemon/daemon.h"
#include "daemon/log.h"
#include "daemon/request.h"
#include "places/mounts.h"

struct term {
    const char *store;
    const char *mountpoint;
    struct succession *succession;
    struct ledger *ledger;
    int signal_fd;
    struct daemon daemon;
    bool rests;
};

static bool comes_to_rest(void *context)
{
    struct term *term = context;
    struct daemon *daemon = &term->daemon;
    term->rests = daemon->rest_until != 0 && clock_steady() < daemon->rest_until &&
                  engine_is_at_rest(daemon->cache) && prober_stop_if_idle(&daemon->notifier.prober);
    return term->rests;
}

/* The first daemon has those of the command that mounted, whose caller may wait for their end. */
static void let_go_of_streams(void)
{
    auto_close const int nowhere = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        dup2(nowhere, fd);
    dup3(nowhere, LOG_FD, O_CLOEXEC);
}

static void await_the_word(void *context)
{
    struct term *term = context;
    struct daemon *daemon = &term->daemon;
    engine_review_handles(daemon->cache);
    daemon->epoch = ++term->succession->epoch;
    if (daemon->options->foreground)
        dup2(LOG_FD, STDERR_FILENO);
    else
        let_go_of_streams();
    tell(SUPERVISOR_FD, MESSAGE_READY);
    hear(SUPERVISOR_FD);
}

static int hand_over(struct term *term, struct ebbfs_error *error)
{
    term->succession->attempts++;
    explain(&term->succession->failure, "the daemon died while it handed over");
    const int result = engine_hand_over(term->daemon.cache, error);
    if (result < 0)
        term->succession->failure = *error;
    return result;
}

/* The mount ends only once every copy of the device is closed. */
static int finish(struct term *term, int result, struct ebbfs_error *error)
{
    const bool is_mounted = !has_hung_up(DEVICE_FD);
    close(DEVICE_FD);
    if (result == 0)
        tell(SUPERVISOR_FD, MESSAGE_ENDING);
    if (is_mounted && has_hung_up(SUPERVISOR_FD))
        detach_mount(term->mountpoint, true);
    const int closed = engine_close(term->daemon.cache, result < 0 ? NULL : error);
    return result < 0 ? result : closed;
}

static int join_and_serve(struct term *term, struct opening *opening, struct ebbfs_error *error)
{
    struct daemon *daemon = &term->daemon;
    daemon->session = session_new(daemon->options, term->store, daemon);
    if (!daemon->session)
        return fail(error, -EINVAL, "libfuse refused the mount options");
    const struct readiness readiness = {.prepare = await_the_word,
                                        .context = term,
                                        .signal_fd = term->signal_fd,
                                        .gate = {comes_to_rest, term, &term->succession->requests}};
    int result = session_join(daemon->session, DEVICE_FD, &term->succession->greeting);
    if (result < 0)
        explain(error, "cannot join the mount: %s", strerror(-result));
    else if ((result = engine_start(opening, error)) == 0)
        result = daemon_serve(daemon, term->mountpoint, &readiness, error);
    fuse_session_destroy(daemon->session);
    return result;
}

/* From loading the store to closing it. */
static int serve_term(struct term *term, const struct mount_options *options,
                      struct ebbfs_error *error)
{
    daemon_init(&term->daemon, options);
    term->daemon.succession = term->succession;
    term->rests = false;
    struct engine_options engine_options = {.path = term->store,
                                            .log = daemon_log,
                                            .mount_path = term->mountpoint,
                                            .ledger = term->ledger};
    /* Later on, they would undo what `ebbfs set` has changed. */
    if (term->succession->epoch == 0)
        engine_options.settings = options->settings;
    __attribute__((cleanup(engine_abandon))) struct opening opening;
    int result = engine_load(&engine_options, &opening, error);
    if (result < 0)
        return result;
    term->daemon.cache = opening.cache;
    result = join_and_serve(term, &opening, error);
    if (opening.cache) /* it never started */
        return result;
    return term->rests ? hand_over(term, error) : finish(term, result, error);
}

static void *map_shared(size_t size, off_t offset)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, SUCCESSION_FD, offset);
    if (memory == MAP_FAILED)
        return NULL;
    madvise(memory, size, MADV_DONTDUMP); /* a core dump would fill in the holes */
    return memory;
}

int daemon_run_supervised(const char *store, const char *mountpoint,
                          const struct mount_options *options, struct ebbfs_error *error)
{
    prctl(PR_SET_NAME, "ebbfs"); /* it may have been started through a descriptor */
    for (int fd = SUPERVISOR_FD; fd < FIRST_FREE_FD; fd++) {
        if (fcntl(fd, F_SETFD, FD_CLOEXEC) < 0)
            return fail(error, -EBADF, "--supervised is for the supervisor; give -o supervise");
    }
    struct term term = {.store = store,
                        .mountpoint = mountpoint,
                        .succession = map_shared(sizeof *term.succession, 0),
                        .ledger = map_shared(sizeof *term.ledger, LEDGER_OFFSET)};
    if (!term.succession || !term.ledger)
        return fail(error, last_error(), "cannot map the supervisor's memory: %s", strerror(errno));
    auto_close const int signal_fd = term.signal_fd = daemon_prepare_process(error);
    int result = signal_fd < 0 ? signal_fd : 0;
    while (result == 0 && (result = serve_term(&term, options, error)) == 0 && term.rests) {
        tell(SUPERVISOR_FD, MESSAGE_RESTING);
        if (hear(SUPERVISOR_FD) == MESSAGE_QUIT)
            break;
    }
    return result;
}
