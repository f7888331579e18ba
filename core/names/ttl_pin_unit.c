/* Setting and reading ttls, pins and units. What follows from them is in eviction/inheritance.h. */
#include <errno.h>

#include "eviction/inheritance.h"
#include "index/expiry.h"
#include "names/names.h"
#include "state/body.h"

static int resolve(const struct cache *cache, handle_t handle, enum ebbfs_policy policy,
                   struct node **node)
{
    *node = cache_node(cache, handle);
    if (!*node || is_gone(*node))
        return -ESTALE;
    return is_directory(*node) || (is_value(*node) && policy != EBBFS_POLICY_WHOLE) ? 0 : -EINVAL;
}

static uint64_t ttl_to_show(const struct cache *cache, const struct node *node)
{
    if (is_directory(node))
        return own_ttl(node);
    if (!is_published(node))
        return inherited_ttl(&cache->eviction, node).duration;
    return expiry_of(node) == NEVER ? EBBFS_NONE : (uint64_t)(expiry_of(node) - cache->time.now);
}

int engine_get_policy(struct cache *cache, handle_t node, enum ebbfs_policy policy, uint64_t *value)
{
    HOLD_CACHE(cache);
    struct node *found;
    const int result = resolve(cache, node, policy, &found);
    if (result < 0)
        return result;
    if (policy == EBBFS_POLICY_TTL)
        *value = ttl_to_show(cache, found);
    else
        *value = policy == EBBFS_POLICY_PIN ? found->pin || found->pinned_by_rule : found->whole;
    return 0;
}

/* It counts from the value's last publish, so one that is older than its new ttl expires now. */
static int set_ttl(struct cache *cache, struct node *node, uint64_t ttl)
{
    labels_will_change(node);
    struct extras *extras = node_extras(node);
    const bool starts = is_value(node) && is_published(node);
    if (!extras || (starts && expiry_set(&cache->index, node, time_after(node->written, ttl)) < 0))
        return -ENOMEM;
    extras->ttl = ttl;
    return 0;
}

/* "Off" is a choice too, which overrules a rule; `is_set` tells it from no choice at all. */
static int change_policy(struct cache *cache, struct node *node, enum ebbfs_policy policy,
                         uint64_t value, bool is_set)
{
    if (policy == EBBFS_POLICY_TTL) {
        const int result = set_ttl(cache, node, value);
        if (result == 0)
            node->no_ttl = is_set && value == EBBFS_NONE;
        return result;
    }
    if (policy == EBBFS_POLICY_PIN) {
        node->pin = value;
        node->unpin = is_set && !value;
    } else {
        node->whole = value;
        node->files = is_set && !value;
    }
    return 0;
}

static int apply_policy(struct cache *cache, handle_t node, enum ebbfs_policy policy,
                        uint64_t value, bool is_set)
{
    HOLD_CACHE(cache);
    struct node *found;
    int result = resolve(cache, node, policy, &found);
    if (result < 0 || (result = change_policy(cache, found, policy, value, is_set)) < 0)
        return result;
    node_changed(&cache->index, found);
    inherit(&cache->eviction, found);
    if (policy == EBBFS_POLICY_WHOLE) {
        list_each (at, &found->directory->children)
            inherit(&cache->eviction, container_of(at, struct name, sibling)->node);
    }
    if (policy == EBBFS_POLICY_TTL && is_value(found))
        outbox_offer(cache, found);
    /* The kernel may be counting on a longer life than it now has. */
    notify_stale(cache, found);
    /* Taking the lock anew drops whatever this change has put past its time. */
    cache_yield(cache);
    if (cache->index.ledger) /* a pin must not be undone by the daemon's death */
        (void)commit_await(cache, COMMIT_PLAIN);
    return 0;
}

int engine_set_policy(struct cache *cache, handle_t node, enum ebbfs_policy policy, uint64_t value)
{
    return apply_policy(cache, node, policy, value, true);
}

int engine_unset_policy(struct cache *cache, handle_t node, enum ebbfs_policy policy)
{
    return apply_policy(cache, node, policy, policy == EBBFS_POLICY_TTL ? EBBFS_NONE : 0, false);
}
