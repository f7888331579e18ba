/* Recovery of the value files after a crash.
 *
 * A file is not synced when it is published, so after a power cut its row may have outlived its
 * bytes. Instead the janitor syncs them all now and then, and records the stamp up to which files
 * are settled. Recovery reads in full only the files published after that stamp, and those marked
 * as being edited in place. Of the others it checks that they are there. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commit/load.h"
#include "commit/source.h"
#include "state/losses.h"

int recover_verify(struct cache *cache, struct node *value, struct findings *findings)
{
    __attribute__((cleanup(source_free))) struct source source;
    source_init(&source, value);
    const int result = source_verify(cache, &source, false);
    if (result != -EBADMSG)
        return result;
    findings->damaged_values++;
    evict_damaged(cache, value, "its bytes in the store are damaged, missing or half written");
    return 0;
}

struct known_file {
    const char *name;
    struct node *value; /* NULL if it is already doomed */
    bool present;
};

static int compare_files(const void *a, const void *b)
{
    return strcmp(((const struct known_file *)a)->name, ((const struct known_file *)b)->name);
}

static int gather_known_files(const struct index *index, struct buffer *known)
{
    for (uint32_t slot = 0; slot < index->pool.slots; slot++) {
        struct node *node = pool_at(&index->pool, slot);
        if (file_of(node))
            buffer_append(known, &(struct known_file){file_of(node)->name, node, false},
                          sizeof(struct known_file));
    }
    for (const struct file_ref *file = index->changes.doomed_files; file; file = file->next_doomed)
        buffer_append(known, &(struct known_file){file->name, NULL, false},
                      sizeof(struct known_file));
    if (known->failed)
        return -ENOMEM;
    if (known->bytes)
        qsort(known->bytes, buffer_count(known, struct known_file), sizeof(struct known_file),
              compare_files);
    return 0;
}

static int doom_orphans(struct cache *cache, const struct buffer *known, struct findings *findings)
{
    auto_closedir DIR *folder = directory_open(cache->store.files_fd, ".");
    if (!folder)
        return last_error();
    for (const char *name; (name = directory_next(folder));) {
        const struct known_file key = {.name = name};
        struct known_file *match =
            !known->bytes ? NULL
                          : bsearch(&key, known->bytes, buffer_count(known, struct known_file),
                                    sizeof key, compare_files);
        if (match) {
            match->present = true;
            continue;
        }
        struct file_ref *orphan = file_ref_new(span_of(name));
        if (!orphan)
            return -ENOMEM;
        index_doom_file(&cache->index, orphan);
        findings->orphan_files++;
    }
    return 0;
}

/* What an unpublished append left behind is never read, but no limit would count it. */
static void cut_tail(const struct cache *cache, const struct file_ref *file)
{
    auto_close const int fd =
        openat(cache->store.files_fd, file->name, O_WRONLY | O_NOFOLLOW | O_CLOEXEC);
    if (fd >= 0 && ftruncate(fd, (off_t)file->size) < 0)
        log_message(&cache->log, EBBFS_LOG_INFO, "cannot shorten a file: %s", strerror(errno));
}

static int recover_value(struct cache *cache, struct node *value, bool present,
                         struct findings *findings)
{
    if (present && !value->editing && value->written <= cache->settled_at)
        return 0;
    /* After a mere kill its bytes may still be only in the page cache. */
    cache->last_file_publish = cache->settled_at + 1;
    /* But if the mount has lived on, the machine has too, and the page cache can be trusted. */
    if (present && !value->editing && cache->takes_over)
        return 0;
    if (value->editing)
        node_changed(&cache->index, value);
    value->editing = false;
    const int result = recover_verify(cache, value, findings);
    if (result == 0 && file_of(value) && !cache->inspecting)
        cut_tail(cache, file_of(value));
    return result;
}

int recover_files(struct cache *cache, struct findings *findings)
{
    auto_buffer struct buffer known = {0};
    int result = gather_known_files(&cache->index, &known);
    if (result == 0)
        result = doom_orphans(cache, &known, findings);
    for (size_t i = 0; i < buffer_count(&known, struct known_file) && result == 0; i++) {
        const struct known_file *file = &buffer_items(&known, struct known_file)[i];
        /* It may have gone with its unit since the list was made. */
        if (file->value && file->value->linked)
            result = recover_value(cache, file->value, file->present, findings);
    }
    return result;
}
