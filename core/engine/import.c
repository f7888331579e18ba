#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "engine/lifecycle.h"
#include "engine/transfer.h"
#include "eviction/inheritance.h"
#include "eviction/linking.h"
#include "eviction/victims.h"
#include "index/tree.h"
#include "names/nodes.h"

/* Above this, linking a file is faster than putting its bytes in the manifest. */
#define COPY_INLINE_UP_TO (4 * KIB)

struct importer {
    struct cache *cache;
    struct opening rehearsal; /* which is never started */
    struct rules *no_rules;
    uint64_t no_limits[SETTING_COUNT];
    uint64_t inline_limit;
    uint64_t serial;
    bool is_rehearsal;
};

struct content {
    struct blob *bytes;
    struct file_ref *file;
};

static int open_rehearsal(const struct engine_options *options, struct opening *opening,
                          struct ebbfs_error *error)
{
    if (options->path)
        return engine_load(options, opening, error);
    struct cache *cache = opening->cache = cache_new(options->log);
    if (!cache || !(cache->index.root = node_new(&cache->index, S_IFDIR | 0755)))
        return fail(error, -ENOMEM, "out of memory");
    setting_changes_apply(&options->settings, cache->settings, &cache->urls);
    timeline_resume(&cache->timeline, 0);
    return rules_new(span_of(""), cache->settings[EBBFS_BUILTIN_RULES], &cache->rules, error);
}

int import_begin(const struct engine_options *options, enum import_mode mode, struct importer **out,
                 struct ebbfs_error *error)
{
    struct importer *importer = *out = calloc(1, sizeof *importer);
    if (!importer || rules_new(span_of(""), false, &importer->no_rules, NULL) < 0)
        return fail(error, -ENOMEM, "out of memory");
    importer->is_rehearsal = mode == IMPORT_REHEARSAL;
    const int result = importer->is_rehearsal ? open_rehearsal(options, &importer->rehearsal, error)
                                              : engine_open(options, &importer->cache, error);
    if (result < 0)
        return result;
    if (importer->is_rehearsal)
        importer->cache = importer->rehearsal.cache;

    struct cache *cache = importer->cache;
    HOLD_CACHE(cache);
    const uint64_t threshold = cache->settings[EBBFS_INLINE_THRESHOLD];
    importer->inline_limit =
        threshold == EBBFS_NONE ? INLINE_CAP : min_u64(threshold, COPY_INLINE_UP_TO);
    importer->inline_limit = mode == IMPORT_SAVING_ROOM ? 0 : importer->inline_limit;
    for (int setting = 0; setting < SETTING_COUNT; setting++)
        importer->no_limits[setting] = setting == EBBFS_UNKNOWN_FOLDERS ? 0 : EBBFS_NONE;
    cache->eviction.settings = importer->no_limits;
    cache->eviction.rules = importer->no_rules;
    inherit_all(&cache->eviction);
    return 0;
}

/* Reading must not change the times from which the order of use comes, if it is done again. */
static int open_quietly(int folder, const char *path)
{
    const int flags = O_RDONLY | O_NOFOLLOW | O_CLOEXEC;
    const int fd = openat(folder, path, flags | O_NOATIME);
    return fd < 0 && errno == EPERM ? openat(folder, path, flags) : fd;
}

static int link_or_copy(const struct cache *cache, int folder, const struct import_item *item,
                        int fd, const char *name)
{
    const int files = cache->store.files_fd;
    if (!item->must_copy && linkat(folder, item->path, files, name, 0) == 0)
        return 0;
    if (!item->must_copy && errno != EXDEV && errno != EPERM && errno != EMLINK)
        return last_error();
    auto_close const int copy = openat(files, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    const int result =
        copy < 0 ? last_error() : copy_sparse(fd, copy, (uint64_t)item->status.st_size);
    if (result < 0 && copy >= 0)
        unlinkat(files, name, 0);
    return result;
}

static int read_content(struct importer *importer, int folder, const struct import_item *item,
                        struct content *content)
{
    const uint64_t size = (uint64_t)item->status.st_size;
    if (importer->is_rehearsal || size == 0)
        return 0;
    auto_close const int fd = open_quietly(folder, item->path);
    if (fd < 0)
        return last_error();
    if (size <= importer->inline_limit)
        return (content->bytes = blob_new(size)) ? read_fully(fd, content->bytes->bytes, size, 0)
                                                 : -ENOMEM;

    auto_release struct blob *sums = NULL;
    int result = value_file_sum_up(fd, size, &sums);
    for (bool is_taken = result == 0; is_taken; is_taken = result == -EEXIST) {
        char name[32];
        snprintf(name, sizeof name, "%08" PRIx64, importer->cache->next_file++);
        file_ref_free(content->file);
        content->file = file_ref_new(span_of(name));
        result = content->file ? link_or_copy(importer->cache, folder, item, fd, name) : -ENOMEM;
    }
    if (result == 0)
        content->file->unsaved_sums = take(sums);
    return result;
}

enum meeting {
    MEETS_NOTHING,
    MEETS_ITSELF,
    MEETS_OLDER,
    MEETS_NEWER,
    MEETS_OTHER_KIND
};

static enum meeting compare_with_key(struct cache *cache, const struct import_item *item)
{
    HOLD_CACHE(cache);
    const struct name *name = tree_walk(&cache->index, span_of(item->path));
    if (!name)
        return MEETS_NOTHING;
    const struct node *node = name->node;
    if (is_directory(node) || S_ISDIR(item->status.st_mode))
        return is_directory(node) && S_ISDIR(item->status.st_mode) ? MEETS_ITSELF
                                                                   : MEETS_OTHER_KIND;
    const int64_t mtime = time_from_timespec(item->status.st_mtim);
    const bool has_other_size = is_value(node) && node->size != (uint64_t)item->status.st_size;
    if (mtime == node->mtime && !has_other_size)
        return MEETS_ITSELF;
    return mtime >= node->mtime ? MEETS_OLDER : MEETS_NEWER;
}

static int give_attributes(struct cache *cache, struct node *node, const struct import_item *item)
{
    node->mode = (uint16_t)item->status.st_mode;
    node->uid = item->status.st_uid;
    node->gid = item->status.st_gid;
    node->atime = time_from_timespec(item->status.st_atim);
    node->mtime = time_from_timespec(item->status.st_mtim);
    if (item->xattrs && !node_extras(node))
        return -ENOMEM;
    if (item->xattrs)
        node_set_xattrs(&cache->index, node, blob_retain(item->xattrs));
    node_changed(&cache->index, node);
    return 0;
}

/* The list of uses is left out of order: a load sorts it, and nothing is evicted before that. */
static void give_content(struct importer *importer, struct node *value, uint64_t size,
                         struct content *content)
{
    struct cache *cache = importer->cache;
    const int64_t latest = min_i64(max_i64(value->atime, value->mtime), cache->time.wall - SECOND);
    /* Many files have the same times, and stamps must not tie. */
    value->used = value->written = max_i64(timeline_from_wall(&cache->timeline, latest), 0) + 1 +
                                   (int64_t)(importer->serial++ % MILLISECOND);
    if (content->file)
        cache->last_file_publish = order_stamp(&cache->eviction.order, cache->time.now);
    node_set_content(&cache->index, value, size, take(content->file), take(content->bytes));
}

static struct node *node_for(struct cache *cache, const struct import_item *item, bool in_file)
{
    if (item->same_as) {
        const struct name *first = tree_walk(&cache->index, span_of(item->same_as));
        return first && !is_directory(first->node) ? first->node : NULL;
    }
    const struct blueprint blueprint = {.mode = item->status.st_mode,
                                        .device = (uint32_t)item->status.st_rdev,
                                        .target = blob_span(item->target)};
    struct node *node = build_node(cache, cache->index.root, &blueprint);
    if (node && in_file && !node_extras(node))
        node_collect(&cache->index, take(node));
    return node;
}

static int place(struct importer *importer, const struct import_item *item, struct content *content)
{
    struct cache *cache = importer->cache;
    HOLD_CACHE(cache);
    int result = importer->is_rehearsal ? 0 : commit_throttle(cache);
    struct span path = span_of(item->path);
    struct name *old = tree_walk(&cache->index, path);
    const struct span leaf = span_split_last(&path, '/');
    const struct name *above = path.size > 0 ? tree_walk(&cache->index, path) : NULL;
    if (result < 0 || (path.size > 0 && !(above && is_directory(above->node))))
        return result < 0 ? result : -ENOTDIR;
    struct node *parent = above ? above->node : cache->index.root;
    const int64_t parent_mtime = parent->mtime;

    struct node *node = node_for(cache, item, content->file != NULL);
    if (!node || give_name(&cache->eviction, parent, leaf, old, node) < 0)
        return -ENOMEM;
    parent->mtime = parent_mtime;
    if (item->same_as)
        return 0;
    result = give_attributes(cache, node, item);
    if (is_value(node))
        give_content(importer, node, (uint64_t)item->status.st_size, content);
    return result;
}

int import_add(struct importer *importer, int folder, const struct import_item *item)
{
    struct cache *cache = importer->cache;
    if (!item->path[0]) {
        HOLD_CACHE(cache);
        return give_attributes(cache, cache->index.root, item);
    }
    const enum meeting meeting = compare_with_key(cache, item);
    if (meeting != MEETS_NOTHING && meeting != MEETS_OLDER)
        return meeting == MEETS_OTHER_KIND ? -EEXIST : meeting == MEETS_NEWER;
    struct content content = {0};
    int result = S_ISREG(item->status.st_mode) && !item->same_as
                     ? read_content(importer, folder, item, &content)
                     : 0;
    if (result == 0)
        result = place(importer, item, &content);
    /* It was never named in a row, so it can go at once. */
    if (content.file && content.file->unsaved_sums)
        unlinkat(cache->store.files_fd, content.file->name, 0);
    file_ref_free(content.file);
    blob_release(content.bytes);
    return result < 0 ? result : meeting == MEETS_OLDER;
}

int import_sync(struct importer *importer)
{
    struct cache *cache = importer->cache;
    const int result = importer->is_rehearsal ? 0 : engine_sync(cache);
    HOLD_CACHE(cache);
    /* On a full disk a commit evicts, whatever the limits say. */
    return result == 0 && cache->eviction.evicted[EBBFS_CAUSE_DISK_FULL] > 0 ? -ENOSPC : result;
}

void import_apply_limits(struct importer *importer, struct import_forecast *forecast)
{
    struct cache *cache = importer->cache;
    HOLD_CACHE(cache);
    forecast->all = cache->index.totals;
    order_sort(&cache->eviction.order);
    cache->eviction.settings = cache->settings;
    cache->eviction.rules = cache->rules;
    inherit_all(&cache->eviction);
    cache_yield(cache);
    evict_to_limits(&cache->eviction);
    forecast->left = cache->index.totals;
    for (int setting = 0; setting < SETTING_COUNT; setting++)
        forecast->settings[setting] = cache->settings[setting];
}

int import_end(struct importer *importer, struct ebbfs_error *error)
{
    if (!importer)
        return 0;
    int result = 0;
    if (importer->is_rehearsal)
        engine_abandon(&importer->rehearsal);
    else if (importer->cache)
        result = engine_close(importer->cache, error);
    rules_free(importer->no_rules);
    free(importer);
    return result;
}
