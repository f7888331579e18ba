/* The order in which values would be evicted, without evicting them. */
#include <errno.h>

#include "base/cleanup.h"
#include "cache/evict.h"
#include "cache/names.h"
#include "cache/trim.h"
#include "index/order.h"
#include "index/tree.h"

struct listing {
    struct buffer handles;
    size_t next;
    uint32_t next_name; /* of that value */
};

/* Whether this unit's eviction is the last one that the value waits for. */
static bool leaves_with(const struct node *value, const struct node *unit)
{
    if (value->kept || value->body)
        return false;
    names_each (name, value) {
        const struct node *other = unit_around(name);
        if (other && other != unit && (other->used > unit->used || !order_is_evictable(other)))
            return false;
    }
    return true;
}

static const struct name *first_name_in(const struct node *value, const struct node *unit)
{
    const struct name *name = value->names;
    while (unit_around(name) != unit)
        name = name->next_link;
    return name;
}

/* `victim` is the value or unit whose turn it is. Returns false to stop. */
typedef bool value_visitor(void *context, const struct node *victim, struct node *value);

static void visit_in_eviction_order(struct index *index, value_visitor *visit, void *context)
{
    list_each (at, &index->order) {
        struct node *victim = order_node(at);
        if (!order_is_evictable(victim))
            continue;
        if (is_value(victim) && !visit(context, victim, victim))
            return;
        tree_each (name, victim) {
            struct node *value = name->node;
            if (is_value(value) && name == first_name_in(value, victim) &&
                leaves_with(value, victim) && !visit(context, victim, value))
                return;
        }
    }
}

static bool add_to_listing(void *context, const struct node *victim, struct node *value)
{
    (void)victim;
    const handle_t handle = handle_of(value);
    buffer_append(context, &handle, sizeof handle);
    value->reached = true;
    return true;
}

int engine_open_listing(struct cache *cache, struct listing **listing)
{
    *listing = calloc(1, sizeof **listing);
    if (!*listing)
        return -ENOMEM;
    struct buffer *handles = &(*listing)->handles;
    HOLD_CACHE(cache);
    visit_in_eviction_order(&cache->index, add_to_listing, handles);
    /* Then what cannot be evicted now: the open values, and last the pinned. */
    for (int pinned = 0; pinned <= 1; pinned++) {
        list_each (at, &cache->index.order) {
            struct node *node = order_node(at);
            if (is_value(node) && !node->reached && node->kept == pinned)
                add_to_listing(handles, node, node);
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
    const struct name *name = value && value->published ? value->names : NULL;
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

struct preview {
    struct trim_goal goal;
    struct ebbfs_totals left;
    struct ebbfs_totals removed;
    const struct node *victim;
};

static bool add_to_preview(void *context, const struct node *victim, struct node *value)
{
    struct preview *preview = context;
    if (victim != preview->victim &&
        victim->used > trim_reach(&preview->goal, preview->left, preview->removed))
        return false;
    preview->victim = victim;
    preview->left.count--;
    preview->left.cost -= value->size;
    preview->removed.count++;
    preview->removed.cost += value->size;
    return true;
}

int engine_preview_trim(struct cache *cache, enum ebbfs_trim kind, uint64_t amount,
                        struct ebbfs_totals *removed)
{
    struct preview preview = {0};
    const int result = trim_goal_for(cache, kind, amount, &preview.goal);
    if (result < 0)
        return result;
    HOLD_CACHE(cache);
    preview.left = cache->index.totals;
    visit_in_eviction_order(&cache->index, add_to_preview, &preview);
    *removed = preview.removed;
    return 0;
}
