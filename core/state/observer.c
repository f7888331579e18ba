#include "state/observer.h"

#include <sched.h>

#include "index/tree.h"
#include "state/cache.h"

void engine_observe(struct cache *cache, const struct observer *observer)
{
    cache_lock(cache);
    cache->observer = observer ? *observer : (struct observer){0};
    cache->observer_has_notes = false;
    cache_unlock(cache);
    while (cache->observer_flushes > 0)
        sched_yield();
}

void notify_stale(struct cache *cache, struct node *node)
{
    if (!cache->observer.flush || node->stale || (node->holds == 0 && node != cache->index.root))
        return;
    node->stale = true;
    cache->observer.node_stale(cache->observer.context, handle_of(node));
    cache->observer_has_notes = true;
}

/* The next open of a directory renews its listing, so only one that is open now needs more. One
 * that an earlier daemon gave out may be open without our knowing. */
void notify_entries(struct cache *cache, struct node *directory)
{
    notify_stale(cache, directory);
    if (!cache->observer.flush || !(is_open(directory) || directory->inherited))
        return;
    cache->observer.listing_stale(cache->observer.context, handle_of(directory));
    cache->observer_has_notes = true;
}

void notify_name_gone(struct cache *cache, const struct name *name, bool with_path)
{
    if (!cache->observer.flush || name->node->holds == 0)
        return;
    auto_buffer struct buffer path = {0};
    if (with_path)
        tree_path(name, &path);
    cache->observer.name_gone(cache->observer.context, handle_of(name->node), path.bytes);
}

void notify_removal(void *context, const struct name *name)
{
    struct cache *cache = context;
    cache->outbox.dropped += name->node->to_upload && name->node->links == 1;
    notify_stale(cache, name->node);
    notify_entries(cache, name->parent);
    /* The kernel follows a link that it has read before without asking. */
    notify_name_gone(cache, name, is_open(name->node) || S_ISLNK(name->node->mode));
}
