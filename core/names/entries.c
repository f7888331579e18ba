/* Making, finding and removing a directory's entries. */
#include <errno.h>
#include <inttypes.h>

#include "base/cleanup.h"
#include "eviction/filling.h"
#include "eviction/interrupted.h"
#include "eviction/linking.h"
#include "index/tree.h"
#include "names/nodes.h"
#include "state/losses.h"

int resolve_directory(const struct cache *cache, handle_t handle, struct span name,
                      struct node **directory)
{
    struct node *node = *directory = cache_node(cache, handle);
    if (!node || is_gone(node))
        return -ESTALE;
    if (!is_directory(node))
        return -ENOTDIR;
    if (!node->linked)
        return -ENOENT;
    return name.size > NAME_LIMIT ? -ENAMETOOLONG : 0;
}

struct node *build_node(struct cache *cache, const struct node *directory,
                        const struct blueprint *blueprint)
{
    const bool inherits_group = directory->mode & S_ISGID;
    const uint32_t inherited_mode = inherits_group && S_ISDIR(blueprint->mode) ? S_ISGID : 0;
    struct node *node = node_new(&cache->index, blueprint->mode | inherited_mode);
    if (!node)
        return NULL;
    node->uid = blueprint->uid;
    node->gid = inherits_group ? directory->gid : blueprint->gid;
    node->atime = node->mtime = node->ctime = cache->time.wall;
    if (!S_ISLNK(node->mode) && !S_ISCHR(node->mode) && !S_ISBLK(node->mode))
        return node;

    struct extras *extras = node_extras(node);
    if (extras && S_ISLNK(node->mode))
        extras->target = blob_copy(blueprint->target.bytes, blueprint->target.size);
    if (!extras || (S_ISLNK(node->mode) && !extras->target)) {
        node_collect(&cache->index, node);
        return NULL;
    }
    extras->device = blueprint->device;
    return node;
}

int admit_value(struct cache *cache)
{
    const uint64_t limit = cache->settings[EBBFS_COUNT_LIMIT];
    if (cache->index.kept.count < limit)
        return 0;
    log_message(&cache->log, EBBFS_LOG_WARNING,
                "no room for a new value: pinned values fill count_limit (%" PRIu64
                "); unpin some or raise the limit",
                limit);
    return -ENOSPC;
}

int admit_entry(struct cache *cache, struct node *directory, const struct span *name)
{
    if (name && !interrupted_admit(&cache->eviction, directory, *name)) {
        log_message(&cache->log, EBBFS_LOG_WARNING,
                    "no room for '%s': the first part of its unit has just been evicted",
                    text_show(*name).text);
        return -ENOSPC;
    }
    struct node *unit = directory->directory->unit;
    if (!unit || !unit->broken)
        return 0;
    filling_prolong(&cache->eviction, unit);
    return -ENOSPC;
}

int make_node(struct cache *cache, struct node *directory, struct span name,
              const struct blueprint *blueprint, struct node **node)
{
    if (tree_find(&cache->index, directory, name))
        return -EEXIST;
    int result = admit_entry(cache, directory, S_ISDIR(blueprint->mode) ? NULL : &name);
    if (result == 0 && S_ISREG(blueprint->mode))
        result = admit_value(cache);
    if (result < 0)
        return result;
    auto_free struct name *made = name_new(&cache->index, name);
    *node = made ? build_node(cache, directory, blueprint) : NULL;
    if (!*node)
        return -ENOMEM;
    add_name(&cache->eviction, take(made), directory, *node);
    mark_filled(&cache->eviction, *node);
    outbox_offer(cache, *node);
    return 0;
}

int engine_make(struct cache *cache, handle_t directory, struct span name,
                const struct blueprint *blueprint, struct entry *entry)
{
    HOLD_CACHE(cache);
    struct node *parent;
    struct node *node;
    int result = commit_throttle(cache);
    if (result < 0 || (result = make_room_for_bulk(cache, bulk_of(blueprint->target.size))) < 0 ||
        (result = resolve_directory(cache, directory, name, &parent)) < 0 ||
        (result = make_node(cache, parent, name, blueprint, &node)) < 0)
        return result;
    hold_node(cache, node, entry);
    secure_change(cache, node);
    return 0;
}

static int find_name(const struct cache *cache, handle_t directory, struct span text,
                     struct name **name)
{
    struct node *parent;
    const int result = resolve_directory(cache, directory, text, &parent);
    if (result < 0)
        return result;
    *name = tree_find(&cache->index, parent, text);
    return *name ? 0 : -ENOENT;
}

int engine_lookup(struct cache *cache, handle_t directory, struct span name, struct entry *entry)
{
    HOLD_CACHE(cache);
    struct name *found;
    const int result = find_name(cache, directory, name, &found);
    if (result == 0)
        hold_node(cache, found->node, entry);
    return result;
}

void engine_forget(struct cache *cache, handle_t node, uint64_t holds)
{
    HOLD_CACHE(cache);
    struct node *found = pool_find(&cache->index.pool, node);
    if (found) {
        found->holds -= (uint32_t)holds;
        ledger_seat(cache->index.ledger, found);
    }
    if (!found || (found->holds == 0 && !is_open(found)))
        ledger_unseat(cache->index.ledger, node);
    if (!found)
        return;
    if (found->holds == 0 && !is_open(found))
        found->paged = false;
    node_collect(&cache->index, found);
}

int engine_unlink(struct cache *cache, handle_t directory, struct span name, bool is_rmdir)
{
    HOLD_CACHE(cache);
    /* A failing disk must not stop a removal: it may be the cure. */
    (void)commit_throttle(cache);
    struct name *found;
    const int result = find_name(cache, directory, name, &found);
    if (result < 0)
        return result;
    struct node *node = found->node;
    if (is_directory(node) != is_rmdir)
        return is_rmdir ? -ENOTDIR : -EISDIR;
    if (tree_first_child(node))
        return -ENOTEMPTY;
    outbox_note_removed(cache, found);
    remove_name(&cache->eviction, found);
    node_collect(&cache->index, node);
    return 0;
}
