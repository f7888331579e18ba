#include "disk/trash.h"

#include <errno.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "base/numbers.h"

/* Up to this size an unlink costs little more than the rename would. */
#define SMALL_FILE (4 * MIB)
enum {
    BACKLOG_LIMIT = 8
};

static void empty_folder(int fd)
{
    auto_closedir DIR *directory = directory_open(fd, ".");
    for (const char *name; directory && (name = directory_next(directory));)
        unlinkat(fd, name, 0);
}

static void *sweep(void *argument)
{
    struct trash *trash = argument;
    HOLD_MUTEX(&trash->lock);
    while (trash->emptied < trash->filled || !trash->stopping) {
        const uint64_t filled = trash->filled;
        if (trash->emptied == filled) {
            pthread_cond_wait(&trash->changed, &trash->lock);
            continue;
        }
        pthread_mutex_unlock(&trash->lock);
        empty_folder(trash->store->trash_fd);
        pthread_mutex_lock(&trash->lock);
        trash->emptied = filled;
        pthread_cond_broadcast(&trash->changed);
    }
    return NULL;
}

void trash_init(struct trash *trash, const struct store *store)
{
    *trash = (struct trash){.store = store};
    pthread_mutex_init(&trash->lock, NULL);
    condition_init(&trash->changed);
}

int trash_start(struct trash *trash)
{
    trash->filled++;
    return thread_start(&trash->sweeper, "ebbfs-trash", sweep, trash);
}

void trash_destroy(struct trash *trash)
{
    pthread_mutex_lock(&trash->lock);
    trash->stopping = true;
    pthread_cond_broadcast(&trash->changed);
    pthread_mutex_unlock(&trash->lock);
    thread_join(&trash->sweeper);
    pthread_cond_destroy(&trash->changed);
    pthread_mutex_destroy(&trash->lock);
}

void trash_put(struct trash *trash, const char *name, uint64_t size)
{
    const struct store *store = trash->store;
    if (size <= SMALL_FILE || renameat(store->files_fd, name, store->trash_fd, name) < 0) {
        if (unlinkat(store->files_fd, name, 0) < 0 && errno != ENOENT)
            trash->leaked = true;
        return;
    }
    HOLD_MUTEX(&trash->lock);
    trash->filled++;
    pthread_cond_broadcast(&trash->changed);
    while (trash->filled - trash->emptied > BACKLOG_LIMIT)
        pthread_cond_wait(&trash->changed, &trash->lock);
}

void trash_await_empty(struct trash *trash)
{
    HOLD_MUTEX(&trash->lock);
    const uint64_t filled = trash->filled;
    while (trash->emptied < filled)
        pthread_cond_wait(&trash->changed, &trash->lock);
}
