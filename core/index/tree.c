#include "index/tree.h"

#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "index/sums.h"

struct wanted {
    const struct node *directory;
    struct span text;
};

static uint32_t hash_name(const struct index *index, const struct node *directory, struct span text)
{
    return (uint32_t)hash_bytes(text.bytes, text.size, index->seed + (uintptr_t)directory);
}

static bool name_matches(const void *item, const void *key)
{
    const struct name *name = item;
    const struct wanted *wanted = key;
    return name->parent == wanted->directory && name->length == wanted->text.size &&
           memcmp(name->text, wanted->text.bytes, name->length) == 0;
}

struct name *tree_find(const struct index *index, const struct node *directory, struct span text)
{
    const struct wanted wanted = {directory, text};
    return table_find(&index->names, hash_name(index, directory, text), name_matches, &wanted);
}

struct name *tree_walk_from(const struct index *index, const struct node *directory,
                            struct span path)
{
    for (;;) {
        bool more;
        struct name *name = tree_find(index, directory, span_split(&path, '/', &more));
        if (!name || !more)
            return name;
        directory = name->node; /* if it is no directory, nothing has it for a parent */
    }
}

struct name *name_new(struct index *index, struct span text)
{
    if (table_reserve(&index->names, 1) < 0)
        return NULL;
    struct name *name =
        calloc(1, max_u64(sizeof *name, offsetof(struct name, text) + text.size + 1));
    if (name) {
        name->id = index->next_name_id++;
        name->length = (uint8_t)text.size;
        memcpy(name->text, text.bytes, text.size);
    }
    return name;
}

static void join_node(struct index *index, struct name *name, struct node *node)
{
    name->node = node;
    name->resident_bytes = NULL;
    sums_count_node(index, node, -1);
    name->next_link = node->names;
    node->names = name;
    node->links++;
    name->parent->directory->subdirectories += is_directory(node);
    sums_count_node(index, node, +1);
    if (is_value(node) && node->body)
        sums_count_open(index, name, +1);
    /* A name's row is written with its node's. One that comes from the manifest is there. */
    if (name->changed)
        node_changed(index, node);
}

static void leave_node(struct index *index, struct name *name)
{
    sums_count_node(index, name->node, -1);
    struct name **at = &name->node->names;
    while (*at != name)
        at = &(*at)->next_link;
    *at = name->next_link;
    name->node->links--;
    name->parent->directory->subdirectories -= is_directory(name->node);
    sums_count_node(index, name->node, +1);
    if (is_value(name->node) && name->node->body)
        sums_count_open(index, name, -1);
}

void tree_attach(struct index *index, struct name *name, struct node *directory, struct node *node)
{
    name->parent = directory;
    name->changed = !name->stored;
    list_append(&directory->directory->children, &name->sibling);
    table_insert(&index->names, hash_name(index, directory, name_span(name)), name);
    join_node(index, name, node);
}

void tree_repoint(struct index *index, struct name *name, struct node *node)
{
    leave_node(index, name);
    name->changed = true;
    join_node(index, name, node);
}

void tree_detach(struct index *index, struct name *name)
{
    list_each (at, &name->parent->directory->cursors) {
        struct cursor *cursor = container_of(at, struct cursor, link);
        if (cursor->at == &name->sibling)
            cursor->at = name->sibling.next;
    }
    leave_node(index, name);
    table_remove(&index->names, hash_name(index, name->parent, name_span(name)), name);
    link_remove(&name->sibling);
    if (name->stored) {
        list_append(&index->changes.dead_names, &name->sibling);
        index->changes.count++;
    } else {
        free(name);
    }
}

static struct name *name_at(const struct node *directory, struct link *sibling)
{
    if (sibling == &directory->directory->children)
        return NULL;
    return container_of(sibling, struct name, sibling);
}

struct name *tree_first_child(const struct node *node)
{
    return is_directory(node) ? name_at(node, node->directory->children.next) : NULL;
}

struct name *tree_next(const struct node *top, const struct name *name, bool descend)
{
    struct name *next = descend ? tree_first_child(name->node) : NULL;
    while (!next) {
        next = name_at(name->parent, name->sibling.next);
        if (name->parent == top)
            break;
        name = name->parent->names;
    }
    return next;
}

struct name *tree_first_leaf(const struct node *top)
{
    struct name *leaf = NULL;
    for (struct name *child = tree_first_child(top); child; child = tree_first_child(child->node))
        leaf = child;
    return leaf;
}

bool tree_contains(const struct node *top, const struct node *directory)
{
    while (directory && directory != top)
        directory = parent_of(directory);
    return directory != NULL;
}

void tree_path(const struct name *name, struct buffer *path)
{
    size_t length = name->length;
    for (const struct name *above = name->parent->names; above; above = above->parent->names)
        length += above->length + 1U;
    char *text = buffer_extend(path, length);
    for (; text && name; name = name->parent->names) {
        length -= name->length;
        memcpy(text + length, name->text, name->length);
        if (length > 0)
            text[--length] = '/';
    }
}

void cursor_open(const struct index *index, struct cursor *cursor, struct node *directory)
{
    cursor->directory = directory;
    cursor->renews = false;
    cursor->at = directory->directory->children.next;
    cursor->end = index->next_name_id;
    list_append(&directory->directory->cursors, &cursor->link);
}

void cursor_close(struct cursor *cursor)
{
    link_remove(&cursor->link);
}

struct name *cursor_seek(struct cursor *cursor, uint64_t id)
{
    const struct node *directory = cursor->directory;
    if (id == 0)
        cursor->at = directory->directory->children.next;
    /* The kernel resumes at, or a little before, where it stopped: these walks are short. */
    struct name *name;
    while ((name = name_at(directory, cursor->at->prev)) && name->id > id)
        cursor->at = cursor->at->prev;
    while ((name = name_at(directory, cursor->at)) && name->id <= id)
        cursor->at = cursor->at->next;
    return name && name->id < cursor->end ? name : NULL;
}

struct shown show_key(const struct node *node)
{
    auto_buffer struct buffer path = {0};
    if (node->names)
        tree_path(node->names, &path);
    return text_show(span_of(node->names ? buffer_text(&path) : "(unnamed)"));
}

struct name *tree_next_after_children(const struct node *top, const struct name *name)
{
    if (name->sibling.next == &name->parent->directory->children)
        return name->parent == top ? NULL : name->parent->names;
    struct name *sibling = container_of(name->sibling.next, struct name, sibling);
    struct name *leaf = tree_first_leaf(sibling->node);
    return leaf ? leaf : sibling;
}
