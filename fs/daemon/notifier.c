#include "daemon/notifier.h"

#include <errno.h>
#include <linux/fuse.h>
#include <string.h>
#include <sys/uio.h>

#include "base/clock.h"

#define ROUND_TIME (10 * MILLISECOND)
/* After these the kernel has not failed to learn of the node, but has forgotten it. */
enum {
    REPEAT_ROUNDS = 20
};

struct repeat {
    handle_t node;
    uint64_t rounds_left;
};

/* FUSE_NOTIFY_PRUNE, which is newer than libfuse 3.14 and the headers beside it. */
enum {
    NOTIFY_PRUNE = 9
};

struct prune_header {
    struct fuse_out_header out;
    uint32_t count;
    uint32_t unused[3];
};

/* A note for which there is no memory is lost. An open still finds the value gone. */
static void add_note(struct buffer *notes, const void *note, size_t size)
{
    if (buffer_reserve(notes, size))
        buffer_append(notes, note, size);
}

static void add_note_for_thread(struct notifier *notifier, struct buffer *notes, const void *note,
                                size_t size)
{
    HOLD_MUTEX(&notifier->lock);
    if (notes->size == 0)
        pthread_cond_signal(&notifier->wake);
    add_note(notes, note, size);
}

void notifier_note_stale(struct notifier *notifier, handle_t node)
{
    HOLD_MUTEX(&notifier->lock);
    add_note(&notifier->stale, &node, sizeof node);
}

void notifier_note_listing(struct notifier *notifier, handle_t directory)
{
    HOLD_MUTEX(&notifier->lock);
    const size_t count = buffer_count(&notifier->listings, handle_t);
    if (count == 0 || buffer_items(&notifier->listings, handle_t)[count - 1] != directory)
        add_note(&notifier->listings, &directory, sizeof directory);
}

void notifier_note_gone(struct notifier *notifier, handle_t node, const char *path)
{
    add_note_for_thread(notifier, &notifier->gone, &node, sizeof node);
    if (!path)
        return;
    auto_buffer struct buffer name = {0};
    buffer_append(&name, &node, sizeof node);
    buffer_append(&name, path, strlen(path) + 1);
    if (!name.failed)
        add_note_for_thread(notifier, &notifier->names, name.bytes, name.size);
}

/* Returns false if the kernel does not know the node. */
static bool expire_attributes(const struct notifier *notifier, handle_t node)
{
    return fuse_lowlevel_notify_inval_inode(notifier->session, node, -1, 0) != -ENOENT;
}

/* An older kernel refuses this, and keeps each name until its next use. */
static void prune(const struct notifier *notifier, handle_t *nodes, size_t count)
{
    struct prune_header header = {
        .out = {.len = (uint32_t)(sizeof header + count * sizeof *nodes), .error = NOTIFY_PRUNE},
        .count = (uint32_t)count};
    const struct iovec parts[] = {{&header, sizeof header}, {nodes, count * sizeof *nodes}};
    if (count > 0)
        (void)!writev(fuse_session_fd(notifier->session), parts, COUNT_OF(parts));
}

static void repeat_later(struct notifier *notifier, handle_t node, uint64_t rounds)
{
    const struct repeat repeat = {node, rounds};
    if (rounds > 0)
        add_note_for_thread(notifier, &notifier->repeats, &repeat, sizeof repeat);
}

/* Swaps, so that neither buffer is allocated anew. Needs `sending`. */
static handle_t *take_handles(struct notifier *notifier, struct buffer *notes, size_t *count)
{
    HOLD_MUTEX(&notifier->lock);
    const struct buffer taken = *notes;
    buffer_cut(&notifier->being_sent, 0);
    *notes = notifier->being_sent;
    notifier->being_sent = taken;
    *count = buffer_count(&taken, handle_t);
    return buffer_items(&taken, handle_t);
}

void notifier_flush(struct notifier *notifier)
{
    HOLD_MUTEX(&notifier->sending);
    size_t count;
    const handle_t *nodes = take_handles(notifier, &notifier->stale, &count);
    for (size_t i = 0; i < count; i++) {
        if (!expire_attributes(notifier, nodes[i]))
            repeat_later(notifier, nodes[i], REPEAT_ROUNDS);
    }
    nodes = take_handles(notifier, &notifier->listings, &count);
    for (size_t i = 0; i < count; i++)
        fuse_lowlevel_notify_inval_inode(notifier->session, nodes[i], 0, 0);
}

void notifier_catch_up(struct notifier *notifier)
{
    notifier_flush(notifier);
    HOLD_MUTEX(&notifier->sending);
    size_t count;
    handle_t *nodes = take_handles(notifier, &notifier->gone, &count);
    prune(notifier, nodes, count);
}

static void send_repeats(struct notifier *notifier, const struct buffer *repeats)
{
    for (size_t i = 0; i < buffer_count(repeats, struct repeat); i++) {
        struct repeat repeat = buffer_items(repeats, struct repeat)[i];
        if (expire_attributes(notifier, repeat.node))
            prune(notifier, &repeat.node, 1);
        else
            repeat_later(notifier, repeat.node, repeat.rounds_left - 1);
    }
}

static void probe_survivors(struct notifier *notifier, const struct buffer *names)
{
    for (size_t at = 0; at < names->size;) {
        handle_t node;
        memcpy(&node, names->bytes + at, sizeof node);
        const char *path = names->bytes + at + sizeof node;
        at += sizeof node + strlen(path) + 1;
        /* It may have been closed by now, and a needless probe could make an unmount fail. */
        prune(notifier, &node, 1);
        if (expire_attributes(notifier, node))
            prober_add(&notifier->prober, path);
    }
}

static void *run_notifier(void *argument)
{
    struct notifier *notifier = argument;
    HOLD_MUTEX(&notifier->lock);
    while (!notifier->stopping) {
        if (notifier->gone.size + notifier->names.size + notifier->repeats.size == 0) {
            pthread_cond_wait(&notifier->wake, &notifier->lock);
            continue;
        }
        const int64_t round_end = clock_steady() + ROUND_TIME;
        while (!notifier->stopping &&
               condition_wait_until(&notifier->wake, &notifier->lock, round_end))
            continue;
        auto_buffer struct buffer repeats = buffer_take(&notifier->repeats);
        auto_buffer struct buffer names = buffer_take(&notifier->names);
        pthread_mutex_unlock(&notifier->lock);
        send_repeats(notifier, &repeats);
        notifier_catch_up(notifier);
        probe_survivors(notifier, &names);
        pthread_mutex_lock(&notifier->lock);
    }
    return NULL;
}

void notifier_init(struct notifier *notifier, struct fuse_session *session, const char *mountpoint)
{
    *notifier = (struct notifier){.session = session};
    prober_init(&notifier->prober, mountpoint);
    pthread_mutex_init(&notifier->sending, NULL);
    pthread_mutex_init(&notifier->lock, NULL);
    condition_init(&notifier->wake);
}

int notifier_start(struct notifier *notifier)
{
    const int result = prober_start(&notifier->prober);
    return result < 0 ? result
                      : thread_start(&notifier->thread, "ebbfs-notify", run_notifier, notifier);
}

void notifier_stop(struct notifier *notifier)
{
    pthread_mutex_lock(&notifier->lock);
    notifier->stopping = true;
    pthread_cond_signal(&notifier->wake);
    pthread_mutex_unlock(&notifier->lock);
    thread_join(&notifier->thread);
    prober_stop(&notifier->prober);
}

void notifier_destroy(struct notifier *notifier)
{
    prober_destroy(&notifier->prober);
    buffer_free(&notifier->names);
    buffer_free(&notifier->gone);
    buffer_free(&notifier->repeats);
    buffer_free(&notifier->stale);
    buffer_free(&notifier->listings);
    buffer_free(&notifier->being_sent);
    pthread_cond_destroy(&notifier->wake);
    pthread_mutex_destroy(&notifier->lock);
    pthread_mutex_destroy(&notifier->sending);
}
