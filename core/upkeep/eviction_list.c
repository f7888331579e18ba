/* Listing the keys in eviction order, for `ebbfs ls` and the library's iterator. */
#include <errno.h>
#include <stdlib.h>

#include "eviction/forecast.h"
#include "index/tree.h"
#include "names/nodes.h"
#include "upkeep/trim.h"
#include "upkeep/upkeep.h"

struct listing {
    struct buffer handles;
    handle_t top; /* only its names, and those below it */
    size_t next;
    uint32_t next_name; /* of that value */
};

static bool is_within(const struct node *top, const struct name *name)
{
    return top->id == ROOT_ID || name->node == top || tree_contains(top, name->parent);
}

static void add_handle(void *handles, const struct turn *turn, struct node *value)
{
    (void)turn;
    buffer_append(handles, &(handle_t){handle_of(value)}, sizeof(handle_t));
}

struct gathering {
    struct buffer handles;
    const struct node *top;
};

static void gather(void *context, const struct turn *turn, struct node *value)
{
    struct gathering *gathering = context;
    const struct name *name = value->names;
    while (name && !is_within(gathering->top, name))
        name = name->next_link;
    if (name)
        add_handle(&gathering->handles, turn, value);
    value->reached = true;
}

/* Takes over the handles. */
static int make_listing(struct buffer *handles, handle_t top, struct listing **listing)
{
    *listing = handles->failed ? NULL : malloc(sizeof **listing);
    if (*listing)
        **listing = (struct listing){.handles = buffer_take(handles), .top = top};
    buffer_free(handles);
    return *listing ? 0 : -ENOMEM;
}

int engine_open_listing_of(struct cache *cache, handle_t node, struct listing **listing)
{
    HOLD_CACHE(cache);
    struct gathering gathering = {.top = cache_node(cache, node)};
    if (!gathering.top)
        return -ENOENT;
    visit_in_eviction_order(&cache->eviction, gather, &gathering);
    /* Then what cannot be evicted now: the open values, and last the pinned. */
    for (int pinned = 0; pinned <= 1; pinned++) {
        list_each (at, &cache->eviction.order.nodes) {
            struct node *value = order_node(at);
            if (is_value(value) && !value->reached && value->kept == pinned)
                gather(&gathering, NULL, value);
            value->reached &= !pinned;
        }
    }
    return make_listing(&gathering.handles, node, listing);
}

int engine_open_listing(struct cache *cache, struct listing **listing)
{
    return engine_open_listing_of(cache, ROOT_HANDLE, listing);
}

int engine_open_trim_listing(struct cache *cache, enum ebbfs_trim kind, uint64_t amount,
                             struct listing **listing)
{
    struct trim_goal goal;
    const int result = trim_goal_for(cache, kind, amount, &goal);
    if (result < 0)
        return result;
    HOLD_CACHE(cache);
    struct buffer handles = {0};
    trim_preview(cache, goal, add_handle, &handles);
    return make_listing(&handles, ROOT_HANDLE, listing);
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
    const struct node *top = cache_node(cache, listing->top);
    for (; top && listing->next < buffer_count(&listing->handles, handle_t); listing->next++) {
        const struct node *value =
            cache_node(cache, buffer_items(&listing->handles, handle_t)[listing->next]);
        const struct name *name = nth_name(value, listing->next_name++);
        for (; name && !is_within(top, name); name = name->next_link)
            listing->next_name++;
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
