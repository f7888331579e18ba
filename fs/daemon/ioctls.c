/* The daemon's side of protocol.h. */
#include <errno.h>
#include <string.h>

#include "base/clock.h"
#include "daemon/request.h"

/* `ebbfs restart` asks again and again, so the wish lapses if that command is interrupted. */
#define WISH_LASTS (500 * MILLISECOND)

union answer {
    struct status status;
    struct trim_call trim;
    struct listing_piece piece;
    struct restart_call restart;
    struct shared_call shared;
};

static int run_trim(struct daemon *daemon, struct span argument, struct trim_call *call)
{
    if (argument.size != sizeof *call)
        return -EINVAL;
    memcpy(call, argument.bytes, sizeof *call);
    const enum ebbfs_trim kind = (enum ebbfs_trim)call->kind;
    if (daemon->options->read_only && !call->dry_run)
        return -EROFS;
    if (!call->dry_run)
        engine_await_quiet(daemon->cache, kind);
    const int result = call->dry_run
                           ? engine_preview_trim(daemon->cache, kind, call->amount, &call->removed)
                           : engine_trim(daemon->cache, kind, call->amount, &call->removed);
    notifier_catch_up(&daemon->notifier);
    return result;
}

static int ask_for_restart(struct daemon *daemon, struct restart_call *call)
{
    const struct succession *succession = daemon->succession;
    if (!succession || has_hung_up(SUPERVISOR_FD))
        return succession ? -ECHILD : -ENOTSUP;
    const bool is_wanted = call->is_wanted && call->attempts == succession->attempts;
    daemon->rest_until = is_wanted ? clock_steady() + WISH_LASTS : 0;
    call->attempts = succession->attempts;
    call->failure = succession->failure;
    return 0;
}

static int take_shared_step(struct cache *cache, struct shared_call *call)
{
    const enum shared_job job = call->job == JOB_PULL ? JOB_PULL : JOB_PUSH;
    call->name[NAME_MAX] = '\0';
    if (call->step == STEP_AWAIT) {
        call->result = shared_await(cache, job, 100 * MILLISECOND, &call->progress, &call->error);
    } else if (call->step == STEP_RECORD) {
        call->result = shared_record(cache, call->name, &call->error);
    } else {
        (void)shared_await(cache, job, 0, &call->progress, NULL);
        call->result = job == JOB_PULL
                           ? shared_begin_pull(cache, call->name, &call->error)
                           : shared_begin_push(cache, call->step == STEP_BEGIN, &call->error);
    }
    return 0;
}

static int take_question(struct cache *cache, handle_t node, struct open_directory *directory,
                         struct span argument)
{
    struct question question;
    if (argument.size != sizeof question)
        return -EINVAL;
    memcpy(&question, argument.bytes, sizeof question);
    question.key.text[KEY_LIMIT] = '\0';
    HOLD_MUTEX(&directory->lock);
    return stream_begin(cache, &directory->stream, node, &question);
}

static int next_piece(struct cache *cache, handle_t node, struct open_directory *directory,
                      struct listing_piece *piece)
{
    HOLD_MUTEX(&directory->lock);
    struct reply_stream *stream = &directory->stream;
    const int result = stream->is_begun ? 0
                                        : stream_begin(cache, stream, node,
                                                       &(struct question){.topic = TOPIC_KEYS});
    return result < 0 ? result : stream_next(cache, stream, piece);
}

static int ask_directory(fuse_req_t request, handle_t node, uint32_t command,
                         const struct fuse_file_info *file, struct span argument,
                         union answer *answer)
{
    struct daemon *daemon = daemon_of(request);
    take_in_closes(daemon);
    if (command == IOCTL_STATUS) {
        read_status(daemon, &answer->status);
        return 0;
    }
    if (!caller_is_owner(request))
        return -EPERM;
    if (command == IOCTL_COMMIT)
        return engine_commit(daemon->cache, false);
    if (command == IOCTL_TRIM)
        return run_trim(daemon, argument, &answer->trim);
    if (command == IOCTL_RESTART && argument.size == sizeof answer->restart)
        return ask_for_restart(daemon, memcpy(&answer->restart, argument.bytes, argument.size));
    if (command == IOCTL_SHARED && argument.size == sizeof answer->shared)
        return take_shared_step(daemon->cache,
                                memcpy(&answer->shared, argument.bytes, argument.size));
    if (command != IOCTL_ASK && command != IOCTL_LIST)
        return -ENOTTY;
    struct open_directory *directory = directory_of(daemon, file);
    if (!directory)
        return -ESTALE;
    return command == IOCTL_ASK ? take_question(daemon->cache, node, directory, argument)
                                : next_piece(daemon->cache, node, directory, &answer->piece);
}

static int ask_value(fuse_req_t request, handle_t node, uint32_t command,
                     const struct fuse_file_info *file)
{
    if (command != IOCTL_BEGIN_PROVISIONAL && command != IOCTL_END_PROVISIONAL)
        return -ENOTTY;
    auto_access struct access access;
    const int result = access_begin(request, node, file, &access);
    if (result < 0 || !access.writer)
        return result < 0 ? result : -EBADF;
    /* It stands for an unlink, which leave to write does not cover. */
    struct credentials user;
    if (command == IOCTL_BEGIN_PROVISIONAL && credentials_of(request, &user) &&
        engine_may_control(cache_of(request), node, &user) < 0)
        return -EPERM;
    /* `ebbfs run` has just looked for its key a second time, which is not a second miss. */
    misses_excuse_latest(&daemon_of(request)->misses, caller_of(request));
    engine_set_provisional(access.body, command == IOCTL_BEGIN_PROVISIONAL);
    return 0;
}

static void on_ioctl(fuse_req_t request, fuse_ino_t node, unsigned int command, void *address,
                     struct fuse_file_info *file, unsigned flags, const void *input,
                     size_t input_size, size_t answer_size)
{
    (void)address;
    union answer answer;
    if (_IOC_TYPE(command) != IOCTL_TYPE || answer_size > sizeof answer) {
        reply_result(request, -ENOTTY);
        return;
    }
    memset(&answer, 0, answer_size);
    const struct span argument = {input, input_size};
    const int result = flags & FUSE_IOCTL_DIR
                           ? ask_directory(request, node, command, file, argument, &answer)
                           : ask_value(request, node, command, file);
    if (result < 0)
        reply_result(request, result);
    else
        fuse_reply_ioctl(request, 0, &answer, answer_size);
}

void add_ioctl_handler(struct fuse_lowlevel_ops *handlers)
{
    handlers->ioctl = on_ioctl;
}
