/* What a node looks like from outside: stat, symlink targets and extended data. */
#include <errno.h>

#include "base/cleanup.h"
#include "eviction/choice.h"
#include "eviction/victims.h"
#include "index/xattrs.h"
#include "names/nodes.h"
#include "state/body.h"
#include "state/losses.h"

static uint64_t visible_size(const struct node *node)
{
    if (is_value(node))
        return node->body ? node->body->size : node->size;
    if (S_ISLNK(node->mode))
        return node->extras->target->size;
    return is_directory(node) ? 4096 : 0;
}

static nlink_t link_count(const struct node *node)
{
    if (!is_directory(node))
        return node->links;
    return node->linked ? 2 + (nlink_t)node->directory->subdirectories : 0;
}

void describe_node(struct cache *cache, struct node *node, struct entry *entry)
{
    const uint64_t size = visible_size(node);
    const int64_t deadline = node_deadline(&cache->eviction, node);
    node->stale = false;
    entry->handle = handle_of(node);
    entry->lifetime = deadline == NEVER ? NEVER : max_i64(deadline - cache->time.now, 0);
    if (is_value(node) || node->in_unit || is_unit(node)) {
        eviction_look(&cache->eviction, node);
        entry->lifetime = min_i64(entry->lifetime, unseen_look_limit(&cache->eviction));
    }
    entry->status = (struct stat){
        .st_ino = node->id,
        .st_mode = node->mode,
        .st_nlink = link_count(node),
        .st_uid = node->uid,
        .st_gid = node->gid,
        .st_rdev = node->extras ? node->extras->device : 0,
        .st_size = (off_t)size,
        /* Only values have a cost, so `du` of the mount agrees with `df`. */
        .st_blocks = is_value(node) ? (blkcnt_t)divide_up(size, 512) : 0,
        .st_blksize = (blksize_t)VALUE_BLOCK,
        .st_atim = time_to_timespec(node->atime),
        .st_mtim = time_to_timespec(node->mtime),
        .st_ctim = time_to_timespec(node->ctime),
    };
}

void hold_node(struct cache *cache, struct node *node, struct entry *entry)
{
    node_hold(&cache->index, node);
    describe_node(cache, node, entry);
}

void secure_change(struct cache *cache, const struct node *node)
{
    struct ledger *ledger = cache->index.ledger;
    if (!ledger)
        return;
    if (is_value(node) && node->body && node->body->has_old_labels) {
        /* No commit saves it before the publish, and this caller has no close() that could fail. */
        ledger_draft_begun(ledger, node);
        ledger_draft_closed(ledger, node);
    } else if (is_directory(node) || node->kept) {
        ledger_retract(ledger);
        (void)commit_await(cache, COMMIT_PLAIN); /* the change stands even if this fails */
    } else {
        ledger_note(ledger, NOTE_NODE, node->id);
    }
}

void describe_value(const struct cache *cache, const struct node *value, struct ebbfs_info *info)
{
    const struct timeline *timeline = &cache->timeline;
    const enum ebbfs_tier on_disk = file_of(value) ? EBBFS_TIER_FILE : EBBFS_TIER_SQLITE;
    *info = (struct ebbfs_info){
        .size = visible_size(value),
        .written = timeline_to_wall(timeline, is_published(value) ? value->written : value->used),
        .used = timeline_to_wall(timeline, value->used),
        .expires = timeline_to_wall(timeline, expiry_of(value)),
        .tier = is_resident(value) ? EBBFS_TIER_MEMORY : on_disk,
        .pinned = value->kept,
    };
}

int engine_getattr(struct cache *cache, handle_t node, struct entry *entry)
{
    HOLD_CACHE(cache);
    struct node *found = cache_node(cache, node);
    if (!found)
        return -ESTALE;
    describe_node(cache, found, entry);
    return 0;
}

int engine_mode(struct cache *cache, handle_t node, uint32_t *mode)
{
    HOLD_CACHE(cache);
    const struct node *found = cache_node(cache, node);
    *mode = found ? found->mode : 0;
    return found ? 0 : -ESTALE;
}

static int64_t requested_time(const struct cache *cache, struct timespec time)
{
    return time.tv_nsec == UTIME_NOW ? cache->time.wall : time_from_timespec(time);
}

static int resolve_for_change(struct cache *cache, handle_t handle, struct node **node)
{
    const int result = commit_throttle(cache);
    *node = cache_node(cache, handle);
    if (!*node)
        return -ESTALE;
    labels_will_change(*node);
    return result;
}

static void mark_changed(struct cache *cache, struct node *node)
{
    node->ctime = cache->time.wall;
    node_changed(&cache->index, node);
}

int engine_setattr(struct cache *cache, handle_t node, const struct attribute_changes *changes,
                   struct entry *entry)
{
    HOLD_CACHE(cache);
    struct node *found;
    const int result = resolve_for_change(cache, node, &found);
    if (result < 0)
        return result;
    if (changes->set_mode)
        found->mode = (uint16_t)((found->mode & S_IFMT) | (changes->mode & ALLPERMS));
    if (changes->set_uid)
        found->uid = changes->uid;
    if (changes->set_gid)
        found->gid = changes->gid;
    if (changes->set_atime)
        found->atime = requested_time(cache, changes->atime);
    if (changes->set_mtime)
        found->mtime = requested_time(cache, changes->mtime);
    if (is_value(found) && (changes->set_atime || changes->set_mtime))
        cache_use(cache, found);
    mark_changed(cache, found);
    describe_node(cache, found, entry);
    ledger_touch(cache->index.ledger, found);
    if (changes->set_mode && is_value(found))
        outbox_offer(cache, found);
    if (changes->set_mode && is_directory(found)) /* it goes again with the next value below it */
        found->directory->shared_at = 0;
    if (changes->set_mode || changes->set_uid || changes->set_gid)
        secure_change(cache, found);
    return 0;
}

int engine_readlink(struct cache *cache, handle_t node, struct blob **target)
{
    HOLD_CACHE(cache);
    const struct node *found = cache_node(cache, node);
    if (!found || !S_ISLNK(found->mode))
        return found ? -EINVAL : -ESTALE;
    *target = blob_retain(found->extras->target);
    return 0;
}

int engine_get_xattrs(struct cache *cache, handle_t node, struct blob **xattrs)
{
    HOLD_CACHE(cache);
    const struct node *found = cache_node(cache, node);
    if (!found)
        return -ESTALE;
    *xattrs = found->extras ? blob_retain(found->extras->xattrs) : NULL;
    return 0;
}

int engine_set_xattr(struct cache *cache, handle_t node, struct span name, const struct span *value,
                     int flags)
{
    HOLD_CACHE(cache);
    struct node *found;
    int result = resolve_for_change(cache, node, &found);
    if (result < 0)
        return result;
    if (!node_extras(found))
        return -ENOMEM;
    auto_release struct blob *xattrs = blob_retain(found->extras->xattrs);
    if ((result = xattrs_change(&xattrs, name, value, flags)) < 0 ||
        (result = make_room_for_bulk(
             cache, excess(bulk_of(blob_span(xattrs).size), node_bulk(found)))) < 0)
        return result;
    if (cache_node(cache, node) != found)
        return -ESTALE;
    cache->index.changes.bytes += blob_span(xattrs).size;
    node_set_xattrs(&cache->index, found, take(xattrs));
    mark_changed(cache, found);
    if (is_value(found))
        outbox_offer(cache, found);
    secure_change(cache, found);
    return 0;
}

int engine_info(struct cache *cache, handle_t value, struct ebbfs_info *info)
{
    HOLD_CACHE(cache);
    const struct node *found = cache_node(cache, value);
    if (!found || !is_value(found))
        return found ? -EINVAL : -ESTALE;
    describe_value(cache, found, info);
    return 0;
}
