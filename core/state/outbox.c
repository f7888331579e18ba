#include "state/outbox.h"

#include "index/path_hash.h"
#include "index/tree.h"
#include "state/shareable.h"

/* In each of the two tables. When the newer is full, the older is forgotten. */
enum {
    REMOVED_LIMIT = 500000
};

void outbox_init(struct outbox *outbox)
{
    *outbox = (struct outbox){0};
    condition_init(&outbox->wake);
}

void outbox_destroy(struct outbox *outbox)
{
    buffer_free(&outbox->parcels);
    table_free(&outbox->removed[0]);
    table_free(&outbox->removed[1]);
    pthread_cond_destroy(&outbox->wake);
}

/* The tables hold the hash itself in place of a pointer. */
static void *item_for(uint64_t path)
{
    return (void *)(uintptr_t)(path | 1); // NOLINT(performance-no-int-to-ptr)
}

static bool is_same(const void *item, const void *wanted)
{
    return item == wanted;
}

static bool holds(const struct table *table, uint64_t path)
{
    return table_find(table, (uint32_t)(path >> 32), is_same, item_for(path));
}

bool outbox_was_removed(const struct outbox *outbox, uint64_t path)
{
    return holds(&outbox->removed[0], path) || holds(&outbox->removed[1], path);
}

static void add_removed(struct outbox *outbox, uint64_t path)
{
    struct table *newer = &outbox->removed[0];
    if (newer->count >= REMOVED_LIMIT) {
        table_free(&outbox->removed[1]);
        outbox->removed[1] = *newer;
        *newer = (struct table){0};
    }
    if (!holds(newer, path) && table_reserve(newer, 1) == 0)
        table_insert(newer, (uint32_t)(path >> 32), item_for(path));
}

static void note_one_removed(struct cache *cache, const struct name *name)
{
    if (may_be_shared(cache, name->parent, name_span(name)))
        add_removed(&cache->outbox, path_hash(&cache->index, name));
}

void outbox_note_removed(struct cache *cache, const struct name *top)
{
    if (!cache->outbox.is_open)
        return;
    note_one_removed(cache, top);
    tree_each (name, top->node)
        note_one_removed(cache, name);
}

void outbox_note_removed_key(struct cache *cache, struct span key)
{
    if (cache->outbox.is_open)
        add_removed(&cache->outbox, path_hash_below(&cache->index, 0, key));
}

static void forget_removal(struct cache *cache, const struct name *name)
{
    const uint64_t path = path_hash(&cache->index, name);
    for (size_t i = 0; i < COUNT_OF(cache->outbox.removed); i++) {
        if (holds(&cache->outbox.removed[i], path))
            table_remove(&cache->outbox.removed[i], (uint32_t)(path >> 32), item_for(path));
    }
}

static void set_flags(struct index *index, struct node *value, bool to_upload, bool is_shared)
{
    if (!value->linked || (to_upload == value->to_upload && is_shared == value->is_shared))
        return;
    index->to_upload += (uint64_t)to_upload - value->to_upload;
    value->to_upload = to_upload;
    value->is_shared = is_shared;
    node_changed(index, value);
}

void outbox_settle(struct cache *cache, struct node *value, bool is_shared)
{
    set_flags(&cache->index, value, false, is_shared);
}

void outbox_forget_tier(struct cache *cache)
{
    for (uint32_t slot = 0; slot < cache->index.pool.slots; slot++) {
        struct node *node = pool_at(&cache->index.pool, slot);
        if (is_directory(node))
            node->directory->shared_at = 0;
        set_flags(&cache->index, node, node->to_upload, false);
    }
}

void outbox_post(struct cache *cache, struct node *value)
{
    struct outbox *outbox = &cache->outbox;
    if (value->queued || !buffer_reserve(&outbox->parcels, sizeof(struct parcel)))
        return;
    if (!outbox_peek(outbox))
        pthread_cond_signal(&outbox->wake);
    const struct parcel parcel = {handle_of(value), clock_steady() + REST_BEFORE_UPLOAD};
    buffer_append(&outbox->parcels, &parcel, sizeof parcel);
    outbox->posted++;
    value->queued = true;
}

static void offer_one(struct cache *cache, struct node *node)
{
    bool is_wanted = false;
    names_each (name, node) {
        forget_removal(cache, name);
        is_wanted = is_wanted || may_share(cache, name);
    }
    if (is_directory(node))
        node->directory->shared_at = 0;
    if (!is_value(node) || !is_published(node))
        return;
    set_flags(&cache->index, node,
              is_wanted && cache->settings[EBBFS_SHARED_MODE] && cache->urls.text[0][0], false);
    if (node->to_upload && node->linked)
        outbox_post(cache, node);
}

void outbox_offer(struct cache *cache, struct node *node)
{
    if (!cache->outbox.is_open)
        return;
    offer_one(cache, node);
    tree_each (name, node)
        offer_one(cache, name->node);
}

const struct parcel *outbox_peek(const struct outbox *outbox)
{
    return outbox->next < buffer_count(&outbox->parcels, struct parcel)
               ? &buffer_items(&outbox->parcels, struct parcel)[outbox->next]
               : NULL;
}

struct node *outbox_take(struct cache *cache)
{
    struct outbox *outbox = &cache->outbox;
    struct node *value = pool_find(&cache->index.pool, outbox_peek(outbox)->value);
    outbox->taken++;
    if (++outbox->next >= buffer_count(&outbox->parcels, struct parcel) / 2) {
        buffer_drop_front(&outbox->parcels, outbox->next * sizeof(struct parcel));
        outbox->next = 0;
    }
    if (!value)
        return NULL;
    value->queued = false;
    return value->linked && value->to_upload ? value : NULL;
}
