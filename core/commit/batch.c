#include "commit/batch.h"

#include <errno.h>
#include <stdlib.h>

#include "commit/record.h"
#include "disk/sql.h"
#include "eviction/linking.h"
#include "index/tree.h"
#include "state/cache.h"

struct text_range {
    size_t offset;
    size_t size;
};

struct saved_node {
    struct node *node; /* its slot may hold another node by the end of the commit */
    struct data_key key;
    struct text_range record;
    struct blob *data;
    bool has_row;
    bool replaces_data;
};

struct saved_name {
    uint64_t id;
    uint64_t parent;
    uint64_t node;
    struct text_range text;
};

static bool needs_row(const struct node *node)
{
    return node->linked && node->life == LIFE_PUBLISHED;
}

/* A deleted value keeps its row while the kernel holds it; the next load would sweep that. */
static bool loses_row(const struct node *node)
{
    return node->stored && (is_gone(node) || node->life == LIFE_WITHDRAWN);
}

static struct blob *unsaved_data(const struct node *node)
{
    if (!node->unsaved || node->size == 0)
        return NULL;
    return file_of(node) ? file_of(node)->unsaved_sums : node->bytes;
}

/* The names of a value that is not yet published are written too: after a crash they lead
 * nowhere, which is how a unit is known to have lost a file. */
static void copy_node(struct batch *batch, struct node *node)
{
    if (loses_row(node))
        buffer_append(&batch->dead_nodes, &node->id, sizeof node->id);
    names_each (name, node) {
        if (!name->changed)
            continue;
        const struct saved_name saved = {
            name->id, name->parent->id, node->id, {batch->text.size, name->length}};
        buffer_append(&batch->names, &saved, sizeof saved);
        buffer_append(&batch->text, name->text, name->length);
    }
    struct saved_node *saved = node->linked ? buffer_extend(&batch->nodes, sizeof *saved) : NULL;
    if (!saved)
        return;
    *saved = (struct saved_node){.node = node, .key = {node->id, node->written}};
    if (needs_row(node)) {
        saved->has_row = true;
        saved->replaces_data = node->unsaved && node->stored;
        saved->data = blob_retain(unsaved_data(node));
        saved->record.offset = batch->text.size;
        record_encode(node, &batch->text);
        saved->record.size = batch->text.size - saved->record.offset;
        batch->data_bytes += blob_span(saved->data).size;
    }
}

static void take_over_changes(struct index *index, struct batch *batch)
{
    struct changes *changes = &index->changes;
    for (struct node *node; (node = index_next_changed(index));) {
        node->stored = needs_row(node) || (node->stored && !loses_row(node));
        node->use_unsaved = false;
        names_each (name, node) {
            name->stored = true;
            name->changed = false;
        }
        if (is_gone(node))
            node_collect(index, node);
    }
    list_each_safe (at, &changes->dead_names)
        free(container_of(at, struct name, sibling));
    list_init(&changes->dead_names);
    for (struct file_ref *file; (file = changes->doomed_files);) {
        changes->doomed_files = file->next_doomed;
        file->next_doomed = batch->doomed_files;
        batch->doomed_files = file;
    }
    batch->wipe |= changes->wipe;
    batch->has_settings = changes->settings;
    changes->count = changes->bytes = changes->doomed_bytes = 0;
    changes->settings = changes->wipe = false;
}

static void clear_updates(struct batch *batch)
{
    for (size_t i = 0; i < buffer_count(&batch->nodes, struct saved_node); i++)
        blob_release(buffer_items(&batch->nodes, struct saved_node)[i].data);
    buffer_cut(&batch->nodes, 0);
    buffer_cut(&batch->names, 0);
    buffer_cut(&batch->text, 0);
}

/* Copies first and changes the index after, so that running out of memory loses nothing. */
static int collect(struct cache *cache, struct batch *batch)
{
    HOLD_CACHE(cache);
    struct index *index = &cache->index;
    const size_t dead_nodes = batch->dead_nodes.size;
    const size_t dead_names = batch->dead_names.size;
    batch->data_bytes = 0;
    for (struct node *node = index->changes.first; node; node = node->next_changed)
        copy_node(batch, node);
    list_each (at, &index->changes.dead_names)
        buffer_append(&batch->dead_names, &container_of(at, struct name, sibling)->id,
                      sizeof(uint64_t));
    buffer_cut(&batch->rules, 0);
    if (index->changes.settings)
        buffer_add(&batch->rules, buffer_text(&cache->rules->text));

    if (batch->rules.failed || batch->dead_nodes.failed || batch->dead_names.failed ||
        batch->nodes.failed || batch->names.failed || batch->text.failed) {
        buffer_cut(&batch->dead_nodes, dead_nodes);
        buffer_cut(&batch->dead_names, dead_names);
        clear_updates(batch);
        return -ENOMEM;
    }
    take_over_changes(index, batch);
    for (int setting = 0; setting < SETTING_COUNT; setting++)
        batch->settings[setting] = cache->settings[setting];
    if (batch->has_settings)
        batch->urls = cache->urls;
    batch->next_node_id = index->next_node_id;
    batch->settled_at = cache->settled_at;
    batch->clock_lead = cache->timeline.lead;
    batch->ledger_mark = ledger_mark(index->ledger);
    commit_make_way(cache);
    return 0;
}

static int compare_ids(const void *a, const void *b)
{
    const uint64_t left = *(const uint64_t *)a;
    const uint64_t right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

/* Deletes the last `count` of the ids, in order, so that each page is visited once. */
static int delete_rows(struct manifest *manifest, const struct buffer *ids, size_t count,
                       int (*delete)(struct manifest *, uint64_t))
{
    if (count == 0)
        return 0;
    uint64_t *first = buffer_items(ids, uint64_t) + buffer_count(ids, uint64_t) - count;
    qsort(first, count, sizeof *first, compare_ids);
    int result = 0;
    for (size_t i = 0; i < count && result == 0; i++)
        result = delete (manifest, first[i]);
    return result;
}

static int write_deletions(struct manifest *manifest, const struct batch *batch)
{
    if (batch->wipe)
        return manifest_delete_all(manifest);
    const int result =
        delete_rows(manifest, &batch->dead_nodes, buffer_count(&batch->dead_nodes, uint64_t),
                    manifest_delete_node);
    return result < 0
               ? result
               : delete_rows(manifest, &batch->dead_names,
                             buffer_count(&batch->dead_names, uint64_t), manifest_delete_name);
}

static struct span text_at(const struct batch *batch, struct text_range range)
{
    return (struct span){batch->text.bytes + range.offset, range.size};
}

static int write_node(struct manifest *manifest, const struct batch *batch,
                      const struct saved_node *saved)
{
    int result = manifest_put_node(manifest, saved->key.node, text_at(batch, saved->record));
    if (result == 0 && saved->replaces_data)
        result = manifest_delete_data(manifest, saved->key.node);
    if (result == 0 && saved->data)
        result = manifest_put_data(manifest, saved->key, saved->data);
    return result;
}

static int write_updates(struct manifest *manifest, const struct batch *batch)
{
    int result = 0;
    for (size_t i = 0; i < buffer_count(&batch->nodes, struct saved_node) && result == 0; i++) {
        const struct saved_node *saved = &buffer_items(&batch->nodes, struct saved_node)[i];
        result = saved->has_row ? write_node(manifest, batch, saved) : 0;
    }
    for (size_t i = 0; i < buffer_count(&batch->names, struct saved_name) && result == 0; i++) {
        const struct saved_name *saved = &buffer_items(&batch->names, struct saved_name)[i];
        const struct name_row row = {saved->id, saved->parent, saved->node,
                                     text_at(batch, saved->text), true};
        result = manifest_put_name(manifest, &row);
    }
    return result;
}

static int write_counter(struct manifest *manifest, const char *name, uint64_t value)
{
    return manifest_put_fact(manifest, name, quantity_format(QUANTITY_COUNT, value).text);
}

static int write_facts(struct manifest *manifest, const struct batch *batch)
{
    int result = write_counter(manifest, FACT_NEXT_NODE, batch->next_node_id);
    if (result == 0)
        result = write_counter(manifest, FACT_SETTLED_AT, (uint64_t)batch->settled_at);
    if (result < 0 || !batch->has_settings)
        return result;
    result = write_counter(manifest, FACT_CLOCK_AHEAD, (uint64_t)max_i64(batch->clock_lead, 0));
    if (result == 0)
        result =
            write_counter(manifest, FACT_CLOCK_BEHIND, (uint64_t)max_i64(-batch->clock_lead, 0));
    if (result == 0)
        result = manifest_put_fact(manifest, FACT_RULES, buffer_text(&batch->rules));
    for (int i = 0; i < SETTING_COUNT && result == 0; i++) {
        result = manifest_put_fact(
            manifest, setting_table[i].quantity.name,
            setting_text((enum ebbfs_setting)i, batch->settings, &batch->urls).text);
    }
    return result;
}

static int write_all(struct manifest *manifest, const struct batch *batch)
{
    int result = manifest_begin(manifest);
    if (result == 0 && (result = write_deletions(manifest, batch)) == 0 &&
        (result = write_updates(manifest, batch)) == 0)
        result = write_facts(manifest, batch);
    return manifest_end(manifest, result);
}

static void mark_saved(struct node *node, const struct saved_node *saved)
{
    if (!saved->has_row || !node->unsaved || node->written != saved->key.written)
        return;
    node->unsaved = false;
    if (file_of(node))
        blob_replace(&file_of(node)->unsaved_sums, NULL);
    tier_shed_bytes(node);
}

static void give_back(struct index *index, struct node *node)
{
    names_each (name, node)
        name->changed = true;
    node_changed(index, node);
}

static void report_to_index(struct cache *cache, const struct batch *batch, bool committed)
{
    HOLD_CACHE(cache);
    for (size_t i = 0; i < buffer_count(&batch->nodes, struct saved_node); i++) {
        const struct saved_node *saved = &buffer_items(&batch->nodes, struct saved_node)[i];
        if (saved->node->id == saved->key.node && committed)
            mark_saved(saved->node, saved);
        else if (saved->node->id == saved->key.node)
            give_back(&cache->index, saved->node);
    }
    if (committed) {
        ledger_committed(cache->index.ledger, batch->ledger_mark);
    } else {
        cache->index.changes.settings |= batch->has_settings;
        cache->index.changes.bytes += batch->data_bytes;
    }
}

static void delete_files(struct cache *cache, struct batch *batch)
{
    for (struct file_ref *file; (file = batch->doomed_files);) {
        batch->doomed_files = file->next_doomed;
        trash_put(&cache->trash, file->name, file->size);
        file_ref_free(file);
    }
}

static void forget_deletions(struct batch *batch)
{
    buffer_free(&batch->dead_nodes);
    buffer_free(&batch->dead_names);
    batch->wipe = false;
}

int batch_commit(struct cache *cache, struct batch *batch)
{
    int result = collect(cache, batch);
    if (result < 0)
        return result;
    result = write_all(cache->manifest, batch);
    report_to_index(cache, batch, result == 0);
    batch->size = batch->data_bytes + batch->text.size + batch->names.size;
    clear_updates(batch);
    if (result == 0) {
        forget_deletions(batch);
        delete_files(cache, batch);
    }
    return result;
}

bool batch_has_dead_rows(const struct batch *batch)
{
    return batch->dead_nodes.size > 0 || batch->dead_names.size > 0;
}

static int shed_rows(struct manifest *manifest, struct buffer *ids,
                     int (*delete)(struct manifest *, uint64_t))
{
    size_t step = 1024;
    while (ids->size > 0) {
        const size_t count = min_u64(step, buffer_count(ids, uint64_t));
        int result = manifest_shrink(manifest);
        if (result == 0 && (result = manifest_begin(manifest)) == 0)
            result = manifest_end(manifest, delete_rows(manifest, ids, count, delete));
        if (result == 0)
            buffer_cut(ids, ids->size - count * sizeof(uint64_t));
        else if (result == -ENOSPC && count > 1)
            step = count / 2;
        else
            return result;
    }
    return 0;
}

int batch_shed(struct cache *cache, struct batch *batch)
{
    delete_files(cache, batch);
    trash_await_empty(&cache->trash);
    int result = shed_rows(cache->manifest, &batch->dead_nodes, manifest_delete_node);
    if (result == 0)
        result = shed_rows(cache->manifest, &batch->dead_names, manifest_delete_name);
    return result < 0 ? result : manifest_shrink(cache->manifest);
}

void batch_free(struct batch *batch)
{
    for (struct file_ref *file; (file = batch->doomed_files);) {
        batch->doomed_files = file->next_doomed;
        file_ref_free(file);
    }
    forget_deletions(batch);
    buffer_free(&batch->nodes);
    buffer_free(&batch->names);
    buffer_free(&batch->text);
    buffer_free(&batch->rules);
}

void engine_clear_at_once(struct cache *cache)
{
    HOLD_CACHE(cache);
    struct index *index = &cache->index;
    /* The tables are emptied whole, so no row needs deleting by itself. */
    for (uint32_t slot = 0; slot < index->pool.slots; slot++) {
        struct node *node = pool_at(&index->pool, slot);
        node->stored = false;
        names_each (name, node)
            name->stored = false;
    }
    for (struct name *name; (name = tree_first_child(index->root));)
        remove_subtree(&cache->eviction, name);
    index->root->incomplete = index->root->broken = false;
    node_changed(index, index->root);
    index->changes.wipe = index->changes.settings = true;
}
