/* Requests that find, make or remove names. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "daemon/request.h"

/* The kernel hears of every change, so this only bounds the harm of a lost notification. */
#define CACHE_TIME (600 * SECOND)
/* The kernel counts in ticks of up to 10 ms, from when it gets the reply. */
#define TICK_MARGIN (25 * MILLISECOND)

struct fuse_entry_param entry_for_kernel(const struct entry *entry)
{
    const int64_t lifetime = max_i64(min_i64(entry->lifetime - TICK_MARGIN, CACHE_TIME), 0);
    return (struct fuse_entry_param){.ino = entry->handle,
                                     .attr = entry->status,
                                     .attr_timeout = (double)lifetime / SECOND,
                                     .entry_timeout = (double)CACHE_TIME / SECOND};
}

struct blueprint blueprint_for(fuse_req_t request, uint32_t mode)
{
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    return (struct blueprint){.mode = mode, .uid = caller->uid, .gid = caller->gid};
}

struct span name_to_make(fuse_req_t request, fuse_ino_t directory, const char *name)
{
    const struct span text = span_of(name);
    misses_excuse(&daemon_of(request)->misses, caller_of(request), directory, text);
    return text;
}

static void reply_entry(fuse_req_t request, int result, const struct entry *entry)
{
    if (result < 0) {
        reply_result(request, result);
        return;
    }
    struct cache *cache = cache_of(request);
    const struct fuse_entry_param reply = entry_for_kernel(entry);
    /* If the caller was interrupted, the kernel never learns of the node, and will not forget it.
     */
    if (fuse_reply_entry(request, &reply) != 0)
        engine_forget(cache, entry->handle, 1);
}

/* An absent name is not cached in the kernel, so that each miss reaches the counter. */
static void reply_lookup(fuse_req_t request, int result, handle_t directory, struct span name,
                         const struct entry *entry)
{
    if (result == -ENOENT && !is_probe(request))
        misses_note(&daemon_of(request)->misses, caller_of(request), directory, name);
    reply_entry(request, result, entry);
}

/* A lookup that waits for the shared tier. It takes no thread meanwhile. */
struct waiting_lookup {
    struct asker asker;
    fuse_req_t request;
    handle_t directory;
    char name[];
};

static void look_again(struct asker *asker)
{
    auto_free struct waiting_lookup *lookup = container_of(asker, struct waiting_lookup, asker);
    fuse_req_interrupt_func(lookup->request, NULL, NULL); /* which waits for one under way */
    struct entry entry;
    const struct span name = span_of(lookup->name);
    const int result = engine_lookup(cache_of(lookup->request), lookup->directory, name, &entry);
    reply_lookup(lookup->request, result, lookup->directory, name, &entry);
}

/* Linux turns any fatal signal into a pending SIGKILL. */
static bool is_being_killed(pid_t thread)
{
    char text[4096];
    snprintf(text, sizeof text, "/proc/%d/status", (int)thread);
    read_text(text, text, sizeof text);
    const char *pending = strstr(text, "\nSigPnd:");
    return pending && (strtoull(pending + strlen("\nSigPnd:"), NULL, 16) >> (SIGKILL - 1) & 1);
}

/* Any signal interrupts, but programs do not expect EINTR from stat(), so only the dying get it. */
static void on_interrupt(fuse_req_t request, void *context)
{
    struct waiting_lookup *lookup = context;
    if (is_being_killed(fuse_req_ctx(request)->pid) &&
        shared_withdraw(cache_of(request), &lookup->asker)) {
        reply_result(request, -EINTR);
        free(lookup);
    }
}

static bool ask_shared_tier(fuse_req_t request, handle_t directory, struct span name)
{
    struct waiting_lookup *lookup =
        cache_of(request)->outbox.is_open ? malloc(sizeof *lookup + name.size + 1) : NULL;
    if (!lookup)
        return false;
    *lookup = (struct waiting_lookup){
        .asker.answer = look_again, .request = request, .directory = directory};
    memcpy(lookup->name, name.bytes, name.size + 1);
    fuse_req_interrupt_func(request, on_interrupt, lookup);
    if (!shared_ask(cache_of(request), directory, name, &lookup->asker))
        look_again(&lookup->asker); /* it may just have come */
    return true;
}

static void on_lookup(fuse_req_t request, fuse_ino_t directory, const char *name)
{
    struct entry entry;
    const struct span text = span_of(name);
    const int result = engine_lookup(cache_of(request), directory, text, &entry);
    if (result != -ENOENT || is_probe(request) || !ask_shared_tier(request, directory, text))
        reply_lookup(request, result, directory, text, &entry);
}

/* The kernel holds the directory's lock, and has seen that the name was free. So if a request that
 * is sent again finds it taken, that is its own work. */
static void reply_made(fuse_req_t request, int result, handle_t directory, struct span name,
                       struct entry *entry)
{
    if (result == -EEXIST && loop_request_is_resent())
        result = engine_lookup(cache_of(request), directory, name, entry);
    reply_entry(request, result, entry);
}

static void on_forget(fuse_req_t request, fuse_ino_t node, uint64_t holds)
{
    engine_forget(cache_of(request), node, holds);
    fuse_reply_none(request);
}

static void on_forget_many(fuse_req_t request, size_t count, struct fuse_forget_data *nodes)
{
    for (size_t i = 0; i < count; i++)
        engine_forget(cache_of(request), nodes[i].ino, nodes[i].nlookup);
    fuse_reply_none(request);
}

static void make(fuse_req_t request, fuse_ino_t directory, const char *name,
                 const struct blueprint *blueprint)
{
    struct entry entry;
    const struct span text = name_to_make(request, directory, name);
    struct cache *cache = cache_of(request);
    struct opened opened = {0};
    const int result = S_ISREG(blueprint->mode)
                           ? engine_create(cache, directory, text, blueprint, 0, &entry, &opened)
                           : engine_make(cache, directory, text, blueprint, &entry);
    if (opened.body)
        engine_close_value(cache, opened.body, true);
    reply_made(request, result, directory, text, &entry);
}

static void on_mknod(fuse_req_t request, fuse_ino_t directory, const char *name, mode_t mode,
                     dev_t device)
{
    struct blueprint blueprint = blueprint_for(request, mode);
    blueprint.device = (uint32_t)device;
    make(request, directory, name, &blueprint);
}

static void on_mkdir(fuse_req_t request, fuse_ino_t directory, const char *name, mode_t mode)
{
    const struct blueprint blueprint = blueprint_for(request, S_IFDIR | (mode & ALLPERMS));
    make(request, directory, name, &blueprint);
}

static void on_symlink(fuse_req_t request, const char *target, fuse_ino_t directory,
                       const char *name)
{
    struct blueprint blueprint = blueprint_for(request, S_IFLNK | ACCESSPERMS);
    blueprint.target = span_of(target);
    make(request, directory, name, &blueprint);
}

static void on_link(fuse_req_t request, fuse_ino_t node, fuse_ino_t directory, const char *name)
{
    struct entry entry;
    const struct span text = name_to_make(request, directory, name);
    take_in_closes(daemon_of(request));
    struct credentials user;
    const int result = engine_link(cache_of(request), node, directory, text,
                                   credentials_of(request, &user), &entry);
    reply_made(request, result, directory, text, &entry);
}

static void on_unlink(fuse_req_t request, fuse_ino_t directory, const char *name)
{
    reply_result(
        request,
        unless_resent(engine_unlink(cache_of(request), directory, span_of(name), false), -ENOENT));
}

static void on_rmdir(fuse_req_t request, fuse_ino_t directory, const char *name)
{
    reply_result(
        request,
        unless_resent(engine_unlink(cache_of(request), directory, span_of(name), true), -ENOENT));
}

static handle_t node_at(struct cache *cache, handle_t directory, struct span name)
{
    handle_t node = 0;
    return engine_locate(cache, directory, name, &node, NULL) == 0 ? node : 0;
}

/* Notes what a rename moves. If it was sent before, returns whether that has arrived: a second try
 * would fail, or undo an exchange. */
static bool was_renamed(struct daemon *daemon, handle_t from_directory, struct span from,
                        handle_t to_directory, struct span to)
{
    if (!daemon->succession)
        return false;
    const uint64_t number = loop_request_number(); /* they are even */
    const struct rename_intent now = {number, node_at(daemon->cache, from_directory, from)};
    const handle_t target = node_at(daemon->cache, to_directory, to);
    HOLD_MUTEX(&daemon->lock);
    struct rename_intent *intent =
        &daemon->succession->renames[number / 2 % COUNT_OF(daemon->succession->renames)];
    if (intent->request == number && target != 0 && intent->moved == target)
        return true;
    *intent = now;
    return false;
}

/* Write, close, rename: the value should be published before it replaces another. */
static void on_rename(fuse_req_t request, fuse_ino_t from_directory, const char *from,
                      fuse_ino_t to_directory, const char *to, unsigned int flags)
{
    const struct span target = name_to_make(request, to_directory, to);
    take_in_closes(daemon_of(request));
    if (was_renamed(daemon_of(request), from_directory, span_of(from), to_directory, target)) {
        reply_result(request, 0);
        return;
    }
    struct credentials user;
    reply_result(request,
                 engine_rename(cache_of(request), from_directory, span_of(from), to_directory,
                               target, flags, credentials_of(request, &user)));
}

void add_name_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->lookup = on_lookup;
    handlers->forget = on_forget;
    handlers->forget_multi = on_forget_many;
    handlers->mknod = on_mknod;
    handlers->mkdir = on_mkdir;
    handlers->symlink = on_symlink;
    handlers->link = on_link;
    handlers->unlink = on_unlink;
    handlers->rmdir = on_rmdir;
    handlers->rename = on_rename;
}
