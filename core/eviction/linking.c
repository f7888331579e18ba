#include "eviction/linking.h"

#include <errno.h>

#include "eviction/filling.h"
#include "eviction/history.h"
#include "eviction/inheritance.h"
#include "eviction/leftovers.h"
#include "index/tree.h"

static void mark_modified(struct eviction *eviction, struct node *directory)
{
    directory->directory->is_listed = false;
    directory->mtime = directory->ctime = eviction->time->wall;
    node_changed(eviction->index, directory);
    leftover_update(eviction, directory);
}

static void mark_relinked(struct eviction *eviction, struct node *node)
{
    node->ctime = eviction->time->wall;
    if (node->names)
        node_changed(eviction->index, node);
    inherit(eviction, node);
}

void mark_arrived(struct eviction *eviction, const struct name *name)
{
    mark_modified(eviction, name->parent);
    if (is_directory(name->node)) /* its ".." may be another */
        name->node->directory->is_listed = false;
    ledger_note(eviction->index->ledger, NOTE_DIRECTORY, name->parent->id);
    history_note_arrival(eviction, name);
    notice_arrival(eviction, name);
    mark_relinked(eviction, name->node);
    if (is_value(name->node) || is_unit(name->node))
        adaptive_note_arrival(eviction, name);
    /* A unit that is being built, or is renamed in, is the most recently used. */
    struct node *unit = is_unit(name->node) ? name->node : unit_around(name);
    if (unit)
        eviction_use(eviction, unit, eviction->time->now);
}

struct node *mark_filled(struct eviction *eviction, struct node *node)
{
    /* Its own arrival may be what makes a unit of the directory around it. */
    if (!list_is_empty(&eviction->to_review))
        review_directories(eviction);
    if (!node->in_unit && !is_unit(node))
        return NULL;
    struct node *first = is_unit(node) ? node : NULL;
    filling_prolong(eviction, first);
    names_each (name, node) {
        filling_prolong(eviction, unit_around(name));
        first = first ? first : unit_around(name);
    }
    return first;
}

void add_name(struct eviction *eviction, struct name *name, struct node *directory,
              struct node *node)
{
    /* Any other incomplete directory is dropped and made again, but the root would stay so for
     * ever. Once it has stood empty for a while, whatever comes is a fresh start. */
    if (directory == eviction->index->root && !tree_first_child(directory) &&
        eviction->time->wall - directory->ctime >= QUIET_TIME)
        directory->incomplete = false;
    tree_attach(eviction->index, name, directory, node);
    mark_arrived(eviction, name);
}

static void note_removal(struct eviction *eviction, const struct name *name)
{
    if (name->stored)
        ledger_note(eviction->index->ledger, NOTE_NAME, name->id);
}

void remove_name(struct eviction *eviction, struct name *name)
{
    struct node *node = name->node;
    struct node *parent = name->parent;
    note_removal(eviction, name);
    notice_departure(eviction, name);
    tree_detach(eviction->index, name);
    parent->had_content = true;
    eviction->names_removed++;
    mark_modified(eviction, parent);
    mark_relinked(eviction, node);
}

int give_name(struct eviction *eviction, struct node *directory, struct span text,
              struct name *taken, struct node *node)
{
    if (!taken) {
        struct name *name = name_new(eviction->index, text);
        if (name)
            add_name(eviction, name, directory, node);
        return name ? 0 : -ENOMEM;
    }
    struct node *old = taken->node;
    note_removal(eviction, taken);
    notice_departure(eviction, taken);
    tree_repoint(eviction->index, taken, node);
    mark_relinked(eviction, old);
    mark_arrived(eviction, taken);
    if (old->hot && is_value(old) && is_value(node)) /* it is the key that is hot */
        set_hot(eviction, node, true);
    node_collect(eviction->index, old);
    return 0;
}

/* When a value loses one of several names, the kernel still remembers that name, and would open the
 * value through it. So the value gets a new handle, and the kernel has to look each name up again.
 */
static void renew_handle(struct index *index, struct node *value)
{
    ledger_unseat(index->ledger, handle_of(value));
    value->generation++;
    value->holds = 0;
    value->paged = value->queued = false;
}

/* Returns whether a value went with the name. */
static bool remove_leaf(struct eviction *eviction, struct name *name)
{
    struct node *node = name->node;
    if (eviction->on_removal)
        eviction->on_removal(eviction->context, name);
    remove_name(eviction, name);
    if (node->names) {
        if (is_value(node) && !is_open(node))
            renew_handle(eviction->index, node);
        return false;
    }
    const bool was_value = is_value(node) && is_published(node);
    node_retire(eviction->index, node);
    return was_value;
}

uint64_t remove_subtree(struct eviction *eviction, struct name *top)
{
    uint64_t values = 0;
    struct name *name = top;
    note_removal(eviction, top);
    for (;;) {
        struct name *leaf = tree_first_leaf(name->node);
        if (!leaf && name == top)
            return values + remove_leaf(eviction, top);
        leaf = leaf ? leaf : name;
        name = leaf->parent->names;
        values += remove_leaf(eviction, leaf);
    }
}
