/* Listing the keys in eviction order, for `ebbfs ls` and the library's iterator. */
#include <errno.h>
#include <stdlib.h>

#include "base/cleanup.h"
#include "eviction/forecast.h"
#include "index/tree.h"
#include "names/nodes.h"
#include "upkeep/upkeep.h"

struct listing {
    struct buffer handles;
    size_t next;
    uint32_t next_name; /* of that value */
};

static void add_to_listing(void *context, const struct turn *turn, struct node *value)
{
    (void)turn;
    const handle_t handle = handle_of(value);
    buffer_append(context, &handle, sizeof handle);
    value->reached = true;
}

int engine_open_listing(struct cache *cache, struct listing **listing)
{
    *listing = calloc(1, sizeof **listing);
    if (!*listing)
        return -ENOMEM;
    struct buffer *handles = &(*listing)->handles;
    HOLD_CACHE(cache);
    visit_in_eviction_order(&cache->eviction, add_to_listing, handles);
    /* Then what cannot be evicted now: the open values, and last the pinned. */
    for (int pinned = 0; pinned <= 1; pinned++) {
        list_each (at, &cache->eviction.order.nodes) {
            struct node *node = order_node(at);
            if (is_value(node) && !node->reached && node->kept == pinned)
                add_to_listing(handles, NULL, node);
            node->reached &= !pinned;
        }
    }
    if (!handles->failed)
        return 0;
    engine_close_listing(take(*listing));
    return -ENOMEM;
}

static const struct name *nth_name(const struct node *value, uint32_t n)
{
    const struct name *name = value && is_published(value) ? value->names : NULL;
    for (; name && n > 0; n--)
        name = name->next_link;
    return name;
}

int engine_next_key(struct cache *cache, struct listing *listing, struct buffer *key,
                    struct ebbfs_info *info)
{
    HOLD_CACHE(cache);
    for (; listing->next < buffer_count(&listing->handles, handle_t); listing->next++) {
        const struct node *value =
            cache_node(cache, buffer_items(&listing->handles, handle_t)[listing->next]);
        const struct name *name = nth_name(value, listing->next_name++);
        if (name) {
            buffer_cut(key, 0);
            tree_path(name, key);
            describe_value(cache, value, info);
            return key->failed ? -ENOMEM : 1;
        }
        listing->next_name = 0;
    }
    return 0;
}

void engine_close_listing(struct listing *listing)
{
    if (listing)
        buffer_free(&listing->handles);
    free(listing);
}
