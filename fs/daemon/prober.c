#include "daemon/prober.h"

#include <sys/xattr.h>
#include <unistd.h>

void prober_add(struct prober *prober, const char *path)
{
    HOLD_MUTEX(&prober->lock);
    if (!prober->thread_id ||
        !buffer_reserve(&prober->paths, strlen(prober->mountpoint) + strlen(path) + 2))
        return;
    buffer_printf(&prober->paths, "%s/%s%c", prober->mountpoint, path, '\0');
    pthread_cond_signal(&prober->wake);
}

/* Listing xattrs needs no permission, is no use, and reaches the daemon for any kind of node. */
static void probe(const struct prober *prober, const struct buffer *paths)
{
    for (size_t at = 0; at < paths->size && !prober->stopping; at += strlen(paths->bytes + at) + 1)
        llistxattr(paths->bytes + at, NULL, 0);
}

static void *run_prober(void *argument)
{
    struct prober *prober = argument;
    if (close_range(0, ~0U, CLOSE_RANGE_UNSHARE) < 0)
        return NULL;
    HOLD_MUTEX(&prober->lock);
    prober->thread_id = (uint32_t)gettid();
    while (!prober->stopping) {
        auto_buffer struct buffer paths = buffer_take(&prober->paths);
        if (paths.size == 0) {
            pthread_cond_wait(&prober->wake, &prober->lock);
            continue;
        }
        prober->is_probing = true;
        pthread_mutex_unlock(&prober->lock);
        probe(prober, &paths);
        pthread_mutex_lock(&prober->lock);
        prober->is_probing = false;
    }
    return NULL;
}

void prober_init(struct prober *prober, const char *mountpoint)
{
    *prober = (struct prober){.mountpoint = mountpoint};
    pthread_mutex_init(&prober->lock, NULL);
    condition_init(&prober->wake);
}

int prober_start(struct prober *prober)
{
    return thread_start(&prober->thread, "ebbfs-probe", run_prober, prober);
}

void prober_stop(struct prober *prober)
{
    pthread_mutex_lock(&prober->lock);
    prober->stopping = true;
    pthread_cond_signal(&prober->wake);
    pthread_mutex_unlock(&prober->lock);
    thread_join(&prober->thread);
}

bool prober_stop_if_idle(struct prober *prober)
{
    HOLD_MUTEX(&prober->lock);
    if (!prober->is_probing)
        prober->stopping = true;
    return !prober->is_probing;
}

void prober_destroy(struct prober *prober)
{
    buffer_free(&prober->paths);
    pthread_cond_destroy(&prober->wake);
    pthread_mutex_destroy(&prober->lock);
}
