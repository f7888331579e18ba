/* Running a control xattr: finding it, checking who asks, and explaining a refusal. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/cleanup.h"
#include "daemon/control_table.h"
#include "daemon/log.h"

void take_in_closes(struct daemon *daemon)
{
    loop_await_closes(daemon->loop);
    notifier_flush(&daemon->notifier);
}

void read_status(struct daemon *daemon, struct status *status)
{
    *status = (struct status){.pid = (uint64_t)getpid(),
                              .restarts = daemon->succession ? daemon->succession->restarts : 0};
    engine_count_misses(daemon->cache, misses_collect(&daemon->misses));
    engine_stats(daemon->cache, &status->stats);
    engine_urls(daemon->cache, &status->urls);
    shared_describe_problem(daemon->cache, &status->shared_problem);
    snprintf(status->store, sizeof status->store, "%s", engine_path(daemon->cache));
}

bool caller_is_owner(fuse_req_t request)
{
    const uid_t caller = fuse_req_ctx(request)->uid;
    return caller == 0 || caller == daemon_of(request)->owner;
}

const struct credentials *credentials_of(fuse_req_t request, struct credentials *user)
{
    if (caller_is_owner(request))
        return NULL;
    const int count = fuse_req_getgroups(request, COUNT_OF(user->groups), user->groups);
    user->group_count = count < 0 ? 0 : min_u64((uint64_t)count, COUNT_OF(user->groups));
    user->uid = fuse_req_ctx(request)->uid;
    user->gid = fuse_req_ctx(request)->gid;
    return user;
}

static int check_place(const struct control_call *call)
{
    uint32_t mode;
    const int result = engine_mode(call->daemon->cache, call->node, &mode);
    if (result < 0)
        return result;
    const uint32_t place = (call->node == ROOT_HANDLE ? ON_ROOT : 0U) |
                           (S_ISDIR(mode) ? ON_DIRECTORY : 0U) | (S_ISREG(mode) ? ON_VALUE : 0U);
    if (call->control->places & place)
        return 0;
    return fail(call->error, -EINVAL, "%s: this control belongs on %s", call->control->value.name,
                describe_places(call->control->places));
}

static int check_caller(fuse_req_t request, const struct control_call *call)
{
    struct credentials user;
    if (!credentials_of(request, &user))
        return 0;
    const char *name = call->control->value.name;
    if (call->node == ROOT_HANDLE)
        return fail(call->error, -EPERM,
                    "%s: only root and the mount's owner may set it on the root", name);

    const int result = engine_may_control(call->daemon->cache, call->node, &user);
    if (result == -EPERM)
        explain(call->error, "%s: user %u may not delete all that it would affect", name, user.uid);
    return result;
}

static int run_set(fuse_req_t request, const struct control_call *call, const struct span *value)
{
    const struct control *control = call->control;
    if (!control->set)
        return fail(call->error, -EINVAL, "%s: this control can only be read", control->value.name);
    if (!value && !control->unset)
        return fail(call->error, -EINVAL, "%s: this control cannot be removed",
                    control->value.name);
    const int result = check_caller(request, call);
    if (result < 0)
        return result;
    return value ? control->set(call, *value) : control->unset(call);
}

static int run_get(const struct control_call *call, struct buffer *out)
{
    if (!call->control->get)
        return fail(call->error, -EINVAL, "%s: this control can only be set",
                    call->control->value.name);
    return call->control->get(call, out);
}

/* Sets if `out` is NULL. */
static int run(fuse_req_t request, handle_t node, struct span name, const struct span *value,
               struct buffer *out)
{
    struct daemon *daemon = daemon_of(request);
    struct ebbfs_error error = {""};
    struct control control;
    const struct control_call call = {daemon, &control, node, &error};
    take_in_closes(daemon);
    int result = control_find(name, &control, &error);
    if (result == 0 && (result = check_place(&call)) == 0)
        result = out ? run_get(&call, out) : run_set(request, &call, value);
    notifier_catch_up(&daemon->notifier);
    if (result == 0 || result == -ESTALE)
        return result;

    /* All that the caller gets is an errno. */
    if (!error.message[0])
        explain(&error, "%s: %s", control.value.name, strerror(-result));
    log_message(&daemon_log, EBBFS_LOG_WARNING, "%s", error.message);
    HOLD_MUTEX(&daemon->lock);
    daemon->last_refusal = error;
    return result;
}

int control_get(fuse_req_t request, handle_t node, struct span name, struct buffer *value)
{
    return run(request, node, name, NULL, value);
}

int control_set(fuse_req_t request, handle_t node, struct span name, const struct span *value)
{
    engine_pause_quiet(cache_of(request), true);
    const int result = run(request, node, name, value, NULL);
    engine_pause_quiet(cache_of(request), false);
    return result;
}
