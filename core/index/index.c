#include "index/index.h"

#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "index/expiry.h"
#include "index/sums.h"

void index_init(struct index *index)
{
    *index = (struct index){.seed = hash_random_seed(),
                            .path_seed = hash_random_seed(),
                            .next_node_id = ROOT_ID,
                            .next_name_id = 1};
    list_init(&index->changes.dead_names);
    index->changes.end = &index->changes.first;
}

static void free_parts(struct node *node)
{
    if (node->extras) {
        file_ref_free(node->extras->file);
        blob_release(node->extras->xattrs);
        blob_release(node->extras->target);
        blob_release(node->extras->decoded);
        free(node->extras);
    }
    if (is_directory(node)) {
        blob_release(node->directory->rule_state);
        free(node->directory);
    }
    blob_release(node->bytes);
}

void index_free(struct index *index)
{
    for (uint32_t slot = 0; slot < index->pool.slots; slot++) {
        struct node *node = pool_at(&index->pool, slot);
        for (struct name *name = node->names, *next; name; name = next) {
            next = name->next_link;
            free(name);
        }
        free_parts(node);
    }
    list_each_safe (at, &index->changes.dead_names)
        free(container_of(at, struct name, sibling));
    for (struct file_ref *file = index->changes.doomed_files, *next; file; file = next) {
        next = file->next_doomed;
        file_ref_free(file);
    }
    pool_free(&index->pool);
    table_free(&index->names);
    buffer_free(&index->expiry_heap);
    index_init(index);
}

struct node *node_new(struct index *index, uint32_t mode)
{
    if (index->ledger && !index->pool.free && index->pool.slots == SEAT_LIMIT)
        return NULL;
    struct directory *directory = S_ISDIR(mode) ? calloc(1, sizeof *directory) : NULL;
    struct node *node = S_ISDIR(mode) && !directory ? NULL : pool_take(&index->pool);
    if (!node) {
        free(directory);
        return NULL;
    }
    node->id = index->next_node_id++;
    node->mode = (uint16_t)mode;
    node->life = S_ISREG(mode) ? LIFE_NEW : LIFE_PUBLISHED;
    if (directory) {
        directory->node = node;
        directory->ttl = EBBFS_NONE;
        list_init(&directory->children);
        list_init(&directory->cursors);
        node->directory = directory;
    }
    return node;
}

struct extras *node_extras(struct node *node)
{
    if (!node->extras) {
        node->extras = malloc(sizeof *node->extras);
        if (node->extras)
            *node->extras = (struct extras){.node = node, .ttl = EBBFS_NONE, .expires = NEVER};
    }
    return node->extras;
}

void node_tally(struct index *index, const struct node *node, int sign)
{
    if (!is_value(node) || !node->linked)
        return;
    const uint64_t one = (uint64_t)sign;
    const uint64_t cost = one * node->size;
    if (is_published(node)) {
        index->totals.count += one;
        index->totals.cost += cost;
        index->inline_cost += file_of(node) ? 0 : cost;
    }
    if (node->kept) {
        index->kept.count += one;
        index->kept.cost += cost;
    } else if (node->hot && !node->in_unit) {
        index->hot.count += one;
        index->hot.cost += cost;
    }
}

void node_set_content(struct index *index, struct node *node, uint64_t size, struct file_ref *file,
                      struct blob *bytes)
{
    node_tally(index, node, -1);
    if (file != file_of(node)) {
        index_doom_file(index, file_of(node));
        node->extras->file = file;
    }
    if (file)
        file->size = size;
    blob_replace(&node->bytes, bytes);
    sums_count_node(index, node, -1);
    node->size = size;
    sums_count_node(index, node, +1);
    node->life = LIFE_PUBLISHED;
    node->unsaved = true;
    node_tally(index, node, +1);

    index->changes.bytes += file ? 0 : size;
    node_changed(index, node);
}

void node_set_xattrs(struct index *index, struct node *node, struct blob *xattrs)
{
    index->bulk -= node->linked ? node_bulk(node) : 0;
    blob_replace(&node->extras->xattrs, xattrs);
    index->bulk += node->linked ? node_bulk(node) : 0;
}

void node_hold(struct index *index, struct node *node)
{
    node->holds++;
    ledger_seat(index->ledger, node);
}

void node_changed(struct index *index, struct node *node)
{
    if (node->changed)
        return;
    node->changed = true;
    *index->changes.end = node;
    index->changes.end = &node->next_changed;
    index->changes.count++;
    index->changes.bytes += node->extras ? blob_span(node->extras->xattrs).size : 0;
}

void node_withdraw(struct index *index, struct node *value)
{
    if (value->life != LIFE_PUBLISHED)
        return;
    value->life = LIFE_WITHDRAWN;
    node_changed(index, value);
}

struct node *index_next_changed(struct index *index)
{
    struct node *node = index->changes.first;
    if (!node)
        return NULL;
    index->changes.first = node->next_changed;
    if (!index->changes.first)
        index->changes.end = &index->changes.first;
    index->changes.count--;
    node->next_changed = NULL;
    node->changed = false;
    return node;
}

bool index_has_changes(const struct index *index)
{
    const struct changes *changes = &index->changes;
    return changes->count > 0 || changes->doomed_files || changes->settings || changes->wipe;
}

static void make_gone(struct index *index, struct node *node)
{
    node->life = LIFE_GONE;
    node->unsaved = false;
    blob_replace(&node->bytes, NULL);
    if (node->extras) {
        expiry_cancel(index, node);
        index_doom_file(index, node->extras->file);
        node->extras->file = NULL;
    }
    if (node->stored)
        node_changed(index, node);
}

void node_retire(struct index *index, struct node *node)
{
    if (!is_gone(node))
        make_gone(index, node);
    node_collect(index, node);
}

void node_collect(struct index *index, struct node *node)
{
    if (node->names || node == index->root || is_open(node))
        return;
    /* A deleted value that the kernel still holds stays whole: an open may be on its way. */
    if (!is_gone(node) && node->holds == 0)
        make_gone(index, node);
    if (is_gone(node) && !node->changed) {
        free_parts(node);
        pool_give_back(&index->pool, node);
    }
}

void index_doom_file(struct index *index, struct file_ref *file)
{
    if (!file)
        return;
    file->next_doomed = index->changes.doomed_files;
    index->changes.doomed_files = file;
    index->changes.doomed_bytes += file->size;
}

struct file_ref *file_ref_new(struct span name)
{
    struct file_ref *file = calloc(1, sizeof *file + name.size + 1);
    if (file)
        memcpy(file->name, name.bytes, name.size);
    return file;
}

void file_ref_free(struct file_ref *file)
{
    if (file)
        blob_release(file->unsaved_sums);
    free(file);
}
