#include "commit/renewal.h"

#include "eviction/linking.h"
#include "eviction/victims.h"
#include "index/tree.h"
#include "state/body.h"

static bool was_in_store(const struct node *node)
{
    return is_value(node) && node->names && is_published(node) && (!node->unsaved || file_of(node));
}

static uint64_t count_uncommitted(const struct index *index)
{
    uint64_t count = 0;
    for (uint32_t slot = 0; slot < index->pool.slots; slot++) {
        const struct node *node = pool_at(&index->pool, slot);
        count += is_value(node) && node->names && node->unsaved;
    }
    return count;
}

/* By eviction, so that no unit stays with only its newest files. */
static void drop_values(struct cache *cache)
{
    for (uint32_t slot = 0; slot < cache->index.pool.slots; slot++) {
        struct node *node = pool_at(&cache->index.pool, slot);
        if (!was_in_store(node))
            continue;
        if (node->body)
            node->body->lost = true;
        evict(&cache->eviction, node, EBBFS_CAUSE_DAMAGE);
    }
}

static bool is_old_and_bare(const struct node *node)
{
    return node->names && node->stored && !is_value(node) && !tree_first_child(node);
}

static void drop_links_and_directories(struct cache *cache)
{
    for (uint32_t slot = 0; slot < cache->index.pool.slots; slot++) {
        struct node *node = pool_at(&cache->index.pool, slot);
        while (is_old_and_bare(node)) {
            struct node *parent = node->names->parent;
            const bool is_last_name = !node->names->next_link;
            remove_subtree(&cache->eviction, node->names);
            node = is_last_name ? parent : node;
        }
    }
}

static void save_the_rest_anew(struct index *index)
{
    for (uint32_t slot = 0; slot < index->pool.slots; slot++) {
        struct node *node = pool_at(&index->pool, slot);
        names_each (name, node)
            name->changed = true;
        if (node->linked)
            node_changed(index, node);
    }
    index->changes.settings = true;
}

static enum loss forget_stored(struct cache *cache)
{
    HOLD_CACHE(cache);
    struct index *index = &cache->index;
    const uint64_t count = index->totals.count;
    const uint64_t uncommitted = count_uncommitted(index);
    drop_values(cache);
    drop_links_and_directories(cache);
    save_the_rest_anew(index);
    if (count_uncommitted(index) < uncommitted)
        return LOST_UNCOMMITTED;
    return index->totals.count < count ? LOST_COMMITTED : LOST_NOTHING;
}

int renew_store(struct cache *cache, enum loss *loss)
{
    int result = store_remake(&cache->store);
    if (result < 0)
        return result;
    *loss = forget_stored(cache);
    result = manifest_set_aside(cache->manifest);
    manifest_discard_damaged(cache->manifest);
    return result;
}
