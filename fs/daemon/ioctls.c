/* The daemon's side of protocol.h. */
#include <errno.h>
#include <string.h>

#include "daemon/request.h"

union answer {
    struct status status;
    struct trim_call trim;
    struct listing_piece piece;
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

static int next_piece(struct cache *cache, struct open_directory *directory,
                      struct listing_piece *piece)
{
    HOLD_MUTEX(&directory->lock);
    struct buffer *unsent = &directory->unsent;
    auto_buffer struct buffer key = {0};
    int result = directory->listing ? 0 : engine_open_listing(cache, &directory->listing);
    while (result >= 0 && unsent->size < sizeof piece->bytes) {
        struct listed_key listed;
        memset(&listed, 0, sizeof listed);
        if ((result = engine_next_key(cache, directory->listing, &key, &listed.info)) <= 0)
            break;
        listed.key_size = key.size;
        buffer_append(unsent, &listed, sizeof listed);
        buffer_append(unsent, key.bytes, key.size);
        result = unsent->failed ? -ENOMEM : 0;
    }
    piece->size = (uint32_t)min_u64(unsent->size, sizeof piece->bytes);
    if (result < 0 || piece->size == 0)
        return result;
    memcpy(piece->bytes, unsent->bytes, piece->size);
    buffer_drop_front(unsent, piece->size);
    return 0;
}

static int ask_directory(fuse_req_t request, uint32_t command, const struct fuse_file_info *file,
                         struct span argument, union answer *answer)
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
    return command == IOCTL_LIST ? next_piece(daemon->cache, directory_of(file), &answer->piece)
                                 : -ENOTTY;
}

static int ask_value(fuse_req_t request, handle_t node, uint32_t command,
                     const struct fuse_file_info *file)
{
    if (command != IOCTL_BEGIN_PROVISIONAL && command != IOCTL_END_PROVISIONAL)
        return -ENOTTY;
    if (!writable_body(file))
        return -EBADF;
    /* It stands for an unlink, which leave to write does not cover. */
    struct credentials user;
    if (command == IOCTL_BEGIN_PROVISIONAL && credentials_of(request, &user) &&
        engine_may_control(cache_of(request), node, &user) < 0)
        return -EPERM;
    /* `ebbfs run` has just looked for its key a second time, which is not a second miss. */
    misses_excuse_latest(&daemon_of(request)->misses, caller_of(request));
    engine_set_provisional(writable_body(file), command == IOCTL_BEGIN_PROVISIONAL);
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
                           ? ask_directory(request, command, file, argument, &answer)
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
