#include "commit/load.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/sort.h"
#include "commit/record.h"
#include "commit/seating.h"
#include "eviction/filling.h"
#include "eviction/inheritance.h"
#include "eviction/leftovers.h"
#include "index/key.h"
#include "index/tree.h"
#include "state/losses.h"

/* Far beyond any real id, and low enough that no sum or product of one overflows. */
#define ID_LIMIT (UINT64_C(1) << 56)

struct loader {
    struct cache *cache;
    struct batch *batch;
    struct findings *findings;
    uint64_t next_node_id;
    uint64_t last_name_id;
    int64_t clock_ahead;
    int64_t clock_behind;
    int64_t latest_stamp;
    struct seating seating;
    struct buffer nodes; /* pointers, by id */
    uint64_t last_node_id;
    size_t last_found;                 /* names mostly come in the order of their nodes */
    struct node *recent_parents[4096]; /* by id, modulo their number */
    struct buffer rules;
    bool has_new_tier;
    struct buffer bereaved; /* handles of directories that lost an entry */
};

static int load_fact(void *context, struct span name, struct span value)
{
    static const struct quantity counter = {
        .name = "", .kind = QUANTITY_COUNT, .refuses_none = true};
    struct loader *loader = context;
    uint64_t number = 0;
    struct setting_changes stored = {0};
    const bool is_number = quantity_parse(&counter, value, &number, NULL) == 0;
    if (is_number && span_spells(name, FACT_NEXT_NODE) && number < ID_LIMIT)
        loader->next_node_id = number;
    else if (is_number && span_spells(name, FACT_SETTLED_AT))
        loader->cache->settled_at = (int64_t)number;
    else if (is_number && span_spells(name, FACT_CLOCK_AHEAD) && number <= LEAD_LIMIT)
        loader->clock_ahead = (int64_t)number;
    else if (is_number && span_spells(name, FACT_CLOCK_BEHIND) && number <= LEAD_LIMIT)
        loader->clock_behind = (int64_t)number;
    else if (span_spells(name, FACT_RULES))
        buffer_append(&loader->rules, value.bytes, value.size);
    else if (setting_changes_parse(&stored, name, value, NULL) == 0)
        setting_changes_apply(&stored, loader->cache->settings, &loader->cache->urls);
    return 0;
}

/* The settings that were given decide which rules apply, so they come before any name is judged. */
static int facts_loaded(void *context)
{
    struct loader *loader = context;
    struct cache *cache = loader->cache;
    const struct span text = {buffer_text(&loader->rules), loader->rules.size};
    struct ebbfs_error error;
    const struct urls stored = cache->urls;
    setting_changes_apply(&cache->given_settings, cache->settings, &cache->urls);
    loader->has_new_tier = strcmp(stored.text[0], cache->urls.text[0]) != 0;
    const bool with_builtin = cache->settings[EBBFS_BUILTIN_RULES];
    rules_free(take(cache->rules));
    int result =
        loader->rules.failed ? -ENOMEM : rules_new(text, with_builtin, &cache->rules, &error);
    if (result < 0 && result != -ENOMEM) {
        log_message(&cache->log, EBBFS_LOG_WARNING, "the stored rules are damaged, and dropped: %s",
                    error.message);
        result = rules_new(span_of(""), with_builtin, &cache->rules, NULL);
    }
    cache->eviction.rules = cache->rules;
    return result;
}

static int reject_row(struct buffer *dead_rows, uint64_t id, uint64_t *tally)
{
    ++*tally;
    buffer_append(dead_rows, &id, sizeof id);
    return dead_rows->failed ? -ENOMEM : 0;
}

static int load_node(void *context, uint64_t id, struct span row)
{
    struct loader *loader = context;
    struct index *index = &loader->cache->index;
    struct record record;
    if (id < ROOT_ID || id >= ID_LIMIT || !record_decode(id, row, &record) ||
        (id == ROOT_ID && !is_directory(&record.node))) {
        return reject_row(&loader->batch->dead_nodes, id, &loader->findings->damaged_rows);
    }
    /* find_node() needs the order, and only a corrupt b-tree breaks it. */
    if (id <= loader->last_node_id)
        return -EBADMSG;
    loader->last_node_id = id;
    loader->next_node_id = max_u64(loader->next_node_id, id + 1);
    if (seating_has_note(&loader->seating, NOTE_NODE, id))
        return reject_row(&loader->batch->dead_nodes, id, &loader->findings->outdated_rows);
    struct node *node = id == ROOT_ID
                            ? index->root
                            : seating_new_node(&loader->seating, index, id, record.node.mode);
    if (node && node != index->root)
        buffer_append(&loader->nodes, &node, sizeof(struct node *));
    if (node && seating_has_note(&loader->seating, NOTE_DIRECTORY, id))
        buffer_append(&loader->bereaved, &(handle_t){handle_of(node)}, sizeof(handle_t));
    const int result = node && !loader->nodes.failed ? record_apply(index, &record, node) : -ENOMEM;
    loader->latest_stamp =
        max_i64(loader->latest_stamp, max_i64(record.node.used, record.node.written));
    if (result == 0 && file_of(node)) {
        const uint64_t serial = min_u64(strtoull(file_of(node)->name, NULL, 16), ID_LIMIT);
        loader->cache->next_file = max_u64(loader->cache->next_file, serial + 1);
    }
    return result;
}

static struct node *find_node(const struct loader *loader, uint64_t id, size_t *hint)
{
    struct node *const *nodes = buffer_items(&loader->nodes, struct node *);
    const size_t count = buffer_count(&loader->nodes, struct node *);
    if (*hint + 1 < count && nodes[*hint + 1]->id == id)
        return nodes[++*hint];
    size_t low = 0;
    for (size_t high = count; high - low > 1;) {
        const size_t middle = low + (high - low) / 2;
        *(nodes[middle]->id <= id ? &low : &high) = middle;
    }
    *hint = low;
    return nodes[low]->id == id ? nodes[low] : NULL;
}

static struct node *find_parent(struct loader *loader, uint64_t id)
{
    struct node **recent = &loader->recent_parents[id % COUNT_OF(loader->recent_parents)];
    size_t no_hint = 0;
    if (!*recent || (*recent)->id != id)
        *recent = find_node(loader, id, &no_hint);
    return *recent && is_directory(*recent) ? *recent : NULL;
}

static bool is_valid_name(struct span text)
{
    return key_check(text) == 0 && !memchr(text.bytes, '/', text.size) &&
           !memchr(text.bytes, '\0', text.size);
}

static bool can_take_name(const struct index *index, const struct node *node)
{
    return is_directory(node) ? !node->names && node != index->root : node->links < LINK_LIMIT;
}

static int reject_name(struct loader *loader, uint64_t id, struct node *parent, uint64_t *tally)
{
    if (parent) {
        const handle_t handle = handle_of(parent);
        buffer_append(&loader->bereaved, &handle, sizeof handle);
    }
    return reject_row(&loader->batch->dead_names, id, tally);
}

static int load_name(void *context, const struct name_row *row)
{
    struct loader *loader = context;
    struct index *index = &loader->cache->index;
    struct findings *findings = loader->findings;
    struct node *parent = find_parent(loader, row->parent);
    struct node *node = find_node(loader, row->node, &loader->last_found);

    if (!row->intact || !is_valid_name(row->text) || row->id <= loader->last_name_id ||
        row->id >= ID_LIMIT)
        return reject_name(loader, row->id, parent, &findings->damaged_rows);
    loader->last_name_id = row->id;
    if (seating_has_note(&loader->seating, NOTE_NAME, row->id))
        return reject_name(loader, row->id, NULL, &findings->outdated_rows);
    if (!parent || !node)
        return reject_name(loader, row->id, parent, &findings->dangling_names);
    if (!can_take_name(index, node) || tree_find(index, parent, row->text))
        return reject_name(loader, row->id, parent, &findings->damaged_rows);

    /* Most nodes have one name, so the table is sized once instead of growing step by step. */
    const int reserved =
        table_reserve(&index->names, excess(index->pool.slots, index->names.count));
    struct name *name = reserved == 0 ? name_new(index, row->text) : NULL;
    if (!name)
        return -ENOMEM;
    name->id = row->id;
    name->stored = true;
    tree_attach(index, name, parent, node);
    parent->directory->may_hold_evidence |= rules_may_be_evidence(loader->cache->rules, row->text);
    return 0;
}

static void drop_unreachable(struct index *index, struct findings *findings)
{
    index->root->reached = true;
    /* Parents are mostly older than their children, and a pass by slot has few cache misses. */
    bool all_reached = true;
    for (uint32_t slot = 1; slot < index->pool.slots; slot++) {
        struct node *node = pool_at(&index->pool, slot);
        node->reached = node->names && node->names->parent->reached;
        all_reached &= node->reached || node->id == 0;
    }
    if (!all_reached) {
        tree_each (name, index->root)
            name->node->reached = true;
    }
    for (uint32_t slot = 0; slot < index->pool.slots; slot++) {
        const struct node *node = pool_at(&index->pool, slot);
        for (struct name *name; !node->reached && (name = tree_first_child(node));)
            tree_detach(index, name);
    }
    for (uint32_t slot = 0; slot < index->pool.slots; slot++) {
        struct node *node = pool_at(&index->pool, slot);
        if (node->id == 0)
            continue;
        findings->unreachable_rows += !node->reached;
        node->reached = false;
        node_collect(index, node);
    }
}

static int restore_order(const struct index *index, struct order *order, int64_t now)
{
    auto_buffer struct buffer uses = {0};
    buffer_reserve(&uses, index->pool.slots * sizeof(struct keyed));
    for (uint32_t slot = 0; slot < index->pool.slots; slot++) {
        struct node *node = pool_at(&index->pool, slot);
        if ((node->names || node == index->root) &&
            (is_value(node) || (is_directory(node) && node->used > 0)))
            buffer_append(&uses, &(struct keyed){node->used, {node}}, sizeof(struct keyed));
    }
    if (!sort_keyed(&uses))
        return -ENOMEM;

    /* Stamps never tie, so they can run a little ahead of the time. */
    int64_t latest = now;
    for (size_t count = buffer_count(&uses, struct keyed); count > 0; count--) {
        struct node *node = buffer_items(&uses, struct keyed)[count - 1].item;
        if (node->used > latest) {
            node->used = latest--;
            node->use_unsaved = order->uses_unsaved = true;
        }
        link_after(&order->nodes, &node->order);
    }
    order_reconsider_all(order);
    order->last_stamp = now;
    return 0;
}

static void drop_broken_units(struct cache *cache, const struct buffer *bereaved)
{
    for (size_t i = 0; i < buffer_count(bereaved, handle_t); i++) {
        struct node *directory = cache_node(cache, buffer_items(bereaved, handle_t)[i]);
        if (!directory)
            continue;
        directory->incomplete = true;
        node_changed(&cache->index, directory);
        if (cache->index.ledger) /* its tool is still running */
            filling_prolong(&cache->eviction, directory->directory->unit);
        if (directory->directory->unit)
            evict_damaged(cache, directory->directory->unit, "one of its files was lost");
    }
}

static int make_root(struct cache *cache)
{
    struct node *root = cache->index.root = node_new(&cache->index, S_IFDIR | 0755);
    if (!root)
        return -ENOMEM;
    root->uid = cache->uid;
    root->gid = cache->gid;
    root->atime = root->mtime = root->ctime = cache->time.wall;
    return 0;
}

static int link_up(struct loader *loader)
{
    struct cache *cache = loader->cache;
    struct index *index = &cache->index;
    seating_end(&loader->seating, index);
    index->next_node_id =
        max_u64(loader->next_node_id, max_u64(loader->seating.highest_id, ROOT_ID) + 1);
    index->next_name_id = loader->last_name_id + 1;
    cache->timeline.lead = loader->clock_ahead - loader->clock_behind;
    timeline_resume(&cache->timeline, loader->latest_stamp);
    cache->time.now = timeline_now(&cache->timeline);
    cache->settled_at = min_i64(cache->settled_at, cache->time.now);
    if (!index->root->stored)
        node_changed(index, index->root);

    drop_unreachable(index, loader->findings);
    if (loader->bereaved.failed ||
        restore_order(index, &cache->eviction.order, cache->time.now) < 0)
        return -ENOMEM;
    inherit_loaded(&cache->eviction);
    leftovers_sort(&cache->eviction);
    if (loader->has_new_tier)
        outbox_forget_tier(cache);
    drop_broken_units(cache, &loader->bereaved);
    return 0;
}

int load_index(struct cache *cache, struct batch *batch, struct findings *findings)
{
    static const struct manifest_visitor visitor = {load_fact, facts_loaded, load_node, load_name};
    struct loader loader = {.cache = cache, .batch = batch, .findings = findings};
    cache->time.wall = clock_now();
    int result = make_root(cache);
    buffer_append(&loader.nodes, &cache->index.root, sizeof(struct node *));
    if (result == 0)
        result = loader.nodes.failed ? -ENOMEM : seating_begin(&loader.seating, &cache->index);
    if (result == 0 && (result = manifest_scan(cache->manifest, &visitor, &loader)) == 0)
        result = link_up(&loader);
    seating_free(&loader.seating);
    buffer_free(&loader.nodes);
    buffer_free(&loader.bereaved);
    buffer_free(&loader.rules);
    return result;
}

int load_afresh(struct cache *cache, struct batch *batch, struct findings *findings)
{
    struct ledger *ledger = cache->index.ledger;
    index_free(&cache->index);
    cache->index.ledger = ledger;
    eviction_init(&cache->eviction);
    batch_free(batch);
    findings->manifest_lost = true;
    const int result = manifest_set_aside(cache->manifest);
    return result < 0 ? result : load_index(cache, batch, findings);
}
