#include "eviction/leftovers.h"

#include <string.h>

#include "base/cleanup.h"
#include "eviction/filling.h"
#include "index/tree.h"

enum {
    LINKS_TO_FOLLOW = 8
};

enum fate {
    TARGET_THERE,
    TARGET_ABSENT,
    TARGET_EVICTED, /* absent, from a directory that has lost something to eviction */
    TARGET_UNKNOWN  /* outside the mount, or behind too many links */
};

/* Makes an absolute target relative to the root. False if it is not inside the mount. */
static bool enter_mount(const struct eviction *eviction, struct span *path)
{
    const size_t length = eviction->mount_path ? strlen(eviction->mount_path) : 0;
    if (length == 0 || path->size <= length || path->bytes[length] != '/' ||
        memcmp(path->bytes, eviction->mount_path, length) != 0)
        return false;
    *path = span_skip(*path, length);
    return true;
}

static enum fate follow(const struct eviction *eviction, const struct node *link)
{
    struct span paths[LINKS_TO_FOLLOW];
    size_t pending = 0;
    const struct node *at = link->names->parent;
    for (int followed = 0; at && (link || pending > 0);) {
        if (link) {
            struct span target = blob_span(take(link)->extras->target);
            at = target.bytes[0] == '/' ? eviction->index->root : at;
            if (++followed > LINKS_TO_FOLLOW ||
                (target.bytes[0] == '/' && !enter_mount(eviction, &target)))
                return TARGET_UNKNOWN;
            paths[pending++] = target;
        }
        bool more;
        const struct span part = span_split(&paths[pending - 1], '/', &more);
        pending -= !more;
        if (part.size == 0 || span_spells(part, ".") || span_spells(part, "..")) {
            at = part.size == 2 ? parent_of(at) : at;
            continue;
        }
        const struct name *name = tree_find(eviction->index, at, part);
        if (!name)
            return at->incomplete ? TARGET_EVICTED : TARGET_ABSENT;
        if (S_ISLNK(name->node->mode))
            link = name->node;
        else
            at = name->node;
    }
    return at ? TARGET_THERE : TARGET_UNKNOWN;
}

/* Some programs use a link that never had a target as a lock, or as a small note. */
static bool has_lost_target(struct eviction *eviction, struct node *link)
{
    const enum fate fate = follow(eviction, link);
    if (fate == TARGET_THERE && !link->had_content) {
        link->had_content = true;
        node_changed(eviction->index, link);
    }
    return fate == TARGET_EVICTED || (fate == TARGET_ABSENT && link->had_content);
}

static bool has_own_control(const struct node *directory)
{
    return directory->pin || directory->pinned_by_rule || directory->whole || directory->files ||
           has_own_ttl(directory);
}

static bool is_leftover(struct eviction *eviction, struct node *node)
{
    if (!node->names || node->in_unit)
        return false;
    if (is_directory(node)) {
        return (node->had_content || node->incomplete) && !tree_first_child(node) &&
               !is_filling(node) && !has_own_control(node);
    }
    if (S_ISLNK(node->mode))
        return has_lost_target(eviction, node);
    return is_value(node) && node->size == 0 && is_kept_by_rule(node) && is_published(node) &&
           !node->pinned;
}

static bool is_listed(const struct node *node)
{
    return node->extras && link_is_listed(&node->extras->leftover);
}

/* One for which there is no memory stays, as it did before there was a limit. */
void leftover_update(struct eviction *eviction, struct node *node)
{
    const bool belongs = is_leftover(eviction, node);
    if (belongs && !is_listed(node) && node_extras(node)) {
        list_append(&eviction->leftovers, &node->extras->leftover);
        eviction->leftover_count++;
    } else if (!belongs && is_listed(node)) {
        link_remove(&node->extras->leftover);
        eviction->leftover_count--;
    }
}

void leftover_touch(struct eviction *eviction, struct node *node)
{
    if (!is_listed(node))
        return;
    link_remove(&node->extras->leftover);
    list_append(&eviction->leftovers, &node->extras->leftover);
}

static struct node *node_at(struct link *at)
{
    return container_of(at, struct extras, leftover)->node;
}

static int64_t last_change(struct link *at)
{
    return node_at(at)->ctime;
}

void leftovers_sort(struct eviction *eviction)
{
    list_sort(&eviction->leftovers, last_change);
}

struct node *next_leftover(struct eviction *eviction)
{
    const uint64_t limit = eviction->settings[EBBFS_LEFTOVER_LIMIT];
    for (uint64_t tries = eviction->leftover_count; eviction->leftover_count > limit && tries > 0;
         tries--) {
        struct node *node = node_at(eviction->leftovers.next);
        leftover_update(eviction, node); /* a link's target may have come back */
        if (is_listed(node) && !is_open(node))
            return node;
        leftover_touch(eviction, node);
    }
    return NULL;
}
