#include "daemon/notifier.h"

#include <errno.h>
#include <string.h>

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

struct noted_name {
    handle_t directory;
    size_t size; /* the name and a NUL follow */
};

static void swap_buffers(struct buffer *a, struct buffer *b)
{
    const struct buffer first = *a;
    *a = *b;
    *b = first;
}

void notifier_begin_long_request(struct notifier *notifier)
{
    HOLD_MUTEX(&notifier->lock);
    notifier->long_requests++;
}

void notifier_end_long_request(struct notifier *notifier)
{
    HOLD_MUTEX(&notifier->lock);
    if (--notifier->long_requests == 0 && notifier->names.size > 0)
        pthread_cond_signal(&notifier->wake);
}

/* A note for which there is no memory is lost. An open still finds the value gone. */
void notifier_note_node(struct notifier *notifier, handle_t node)
{
    HOLD_MUTEX(&notifier->lock);
    if (buffer_reserve(&notifier->nodes, sizeof node))
        buffer_append(&notifier->nodes, &node, sizeof node);
}

void notifier_note_name(struct notifier *notifier, handle_t directory, struct span name)
{
    const struct noted_name noted = {directory, name.size};
    HOLD_MUTEX(&notifier->lock);
    if (!buffer_reserve(&notifier->names, sizeof noted + name.size + 1))
        return;
    if (notifier->names.size == 0)
        pthread_cond_signal(&notifier->wake);
    buffer_append(&notifier->names, &noted, sizeof noted);
    buffer_append(&notifier->names, name.bytes, name.size);
    buffer_append(&notifier->names, "", 1);
}

static void expire_node(struct notifier *notifier, struct repeat repeat)
{
    if (fuse_lowlevel_notify_inval_inode(notifier->session, repeat.node, -1, 0) != -ENOENT ||
        repeat.rounds_left-- == 0)
        return;
    HOLD_MUTEX(&notifier->lock);
    if (notifier->repeats.size == 0)
        pthread_cond_signal(&notifier->wake);
    if (buffer_reserve(&notifier->repeats, sizeof repeat))
        buffer_append(&notifier->repeats, &repeat, sizeof repeat);
}

void notifier_flush(struct notifier *notifier)
{
    HOLD_MUTEX(&notifier->sending);
    struct buffer *nodes = &notifier->nodes_being_sent;
    pthread_mutex_lock(&notifier->lock);
    swap_buffers(nodes, &notifier->nodes);
    pthread_mutex_unlock(&notifier->lock);
    for (size_t i = 0; i < buffer_count(nodes, handle_t); i++)
        expire_node(notifier, (struct repeat){buffer_items(nodes, handle_t)[i], REPEAT_ROUNDS});
    buffer_cut(nodes, 0);
}

static void drop_names(const struct notifier *notifier, const struct buffer *names)
{
    for (size_t at = 0; at < names->size && !notifier->stopping;) {
        struct noted_name noted;
        memcpy(&noted, names->bytes + at, sizeof noted);
        const struct span name = {names->bytes + at + sizeof noted, noted.size};
        at += sizeof noted + noted.size + 1;
        /* A name that was made anew may be a directory that someone now works in. */
        if (!engine_has_name(notifier->cache, noted.directory, name))
            fuse_lowlevel_notify_inval_entry(notifier->session, noted.directory, name.bytes,
                                             name.size);
    }
}

static void *run_notifier(void *argument)
{
    struct notifier *notifier = argument;
    HOLD_MUTEX(&notifier->lock);
    while (!notifier->stopping) {
        if (notifier->names.size == 0 && notifier->repeats.size == 0) {
            pthread_cond_wait(&notifier->wake, &notifier->lock);
            continue;
        }
        condition_wait_until(&notifier->wake, &notifier->lock, clock_steady() + ROUND_TIME);
        auto_buffer struct buffer repeats = {0};
        auto_buffer struct buffer names = {0};
        swap_buffers(&repeats, &notifier->repeats);
        if (notifier->long_requests == 0)
            swap_buffers(&names, &notifier->names);
        pthread_mutex_unlock(&notifier->lock);
        for (size_t i = 0; i < buffer_count(&repeats, struct repeat); i++)
            expire_node(notifier, buffer_items(&repeats, struct repeat)[i]);
        drop_names(notifier, &names);
        pthread_mutex_lock(&notifier->lock);
    }
    return NULL;
}

void notifier_init(struct notifier *notifier, struct cache *cache, struct fuse_session *session)
{
    *notifier = (struct notifier){.cache = cache, .session = session};
    pthread_mutex_init(&notifier->sending, NULL);
    pthread_mutex_init(&notifier->lock, NULL);
    condition_init(&notifier->wake);
}

int notifier_start(struct notifier *notifier)
{
    return thread_start(&notifier->thread, "ebbfs-notify", run_notifier, notifier);
}

void notifier_stop(struct notifier *notifier)
{
    pthread_mutex_lock(&notifier->lock);
    notifier->stopping = true;
    pthread_cond_signal(&notifier->wake);
    pthread_mutex_unlock(&notifier->lock);
    thread_join(&notifier->thread);
}

void notifier_destroy(struct notifier *notifier)
{
    buffer_free(&notifier->names);
    buffer_free(&notifier->repeats);
    buffer_free(&notifier->nodes);
    buffer_free(&notifier->nodes_being_sent);
    pthread_cond_destroy(&notifier->wake);
    pthread_mutex_destroy(&notifier->lock);
    pthread_mutex_destroy(&notifier->sending);
}
