/* Who may clear, pin or expire a node: whoever could delete all that it affects. The kernel checks
 * ordinary calls, but cannot know that one xattr stands for many unlinks. */
#include "names/rights.h"

#include <errno.h>

#include "index/tree.h"
#include "state/cache.h"

static bool in_group(const struct credentials *user, uint32_t gid)
{
    for (size_t i = 0; i < user->group_count; i++) {
        if (user->groups[i] == gid)
            return true;
    }
    return user->gid == gid;
}

static bool may_modify(const struct credentials *user, const struct node *directory)
{
    uint32_t needed = S_IWOTH | S_IXOTH;
    if (user->uid == directory->uid)
        needed = S_IWUSR | S_IXUSR;
    else if (in_group(user, directory->gid))
        needed = S_IWGRP | S_IXGRP;
    return (directory->mode & needed) == needed;
}

static bool guards_entries(const struct credentials *user, const struct node *directory)
{
    return (directory->mode & S_ISVTX) && user->uid != directory->uid;
}

static bool may_unlink(const struct credentials *user, const struct name *name)
{
    return may_modify(user, name->parent) &&
           (!guards_entries(user, name->parent) || user->uid == name->node->uid);
}

static bool may_unlink_all(const struct credentials *user, const struct node *node)
{
    names_each (name, node) {
        if (!may_unlink(user, name))
            return false;
    }
    return true;
}

/* A pin or a ttl reaches a value under each of its names, so those elsewhere count too. */
static bool may_empty(const struct credentials *user, const struct node *directory)
{
    tree_each (name, directory) {
        if (!may_unlink_all(user, name->node))
            return false;
    }
    return true;
}

static bool may_remove_unit(const struct credentials *user, const struct node *unit)
{
    return !unit || (may_unlink_all(user, unit) && may_empty(user, unit));
}

static bool may_control(const struct credentials *user, const struct node *node)
{
    /* A directory's controls also reach what others will put there later. */
    if (is_directory(node)) {
        return may_modify(user, node) && !guards_entries(user, node) && may_empty(user, node) &&
               may_remove_unit(user, node->directory->unit);
    }
    names_each (name, node) {
        if (!may_unlink(user, name) || !may_remove_unit(user, unit_around(name)))
            return false;
    }
    return true;
}

static bool could_end_a_unit(const struct node *node)
{
    return node->incomplete ||
           (node->extras && (node->extras->ttl != EBBFS_NONE || expiry_of(node) != NEVER));
}

static bool holds_what_could_end_a_unit(const struct node *top)
{
    tree_each (name, top) {
        if (could_end_a_unit(name->node))
            return true;
    }
    return could_end_a_unit(top);
}

/* Moving something under a ttl or a pin, or into a unit, is the same as setting that control on
 * it. And whatever takes a ttl into a unit takes the whole unit along when it expires. */
bool may_move(const struct rules *rules, const struct credentials *user, const struct node *node,
              const struct node *from, const struct node *to)
{
    if (!user)
        return true;
    /* A rule can put a ttl on any new name, which then reaches further than that name. */
    const bool reaches_further = is_directory(node) || node->links > 1 || !from;
    if (rules->has_ttl && reaches_further && !may_control(user, node))
        return false;
    if (from == to)
        return true;
    const struct node *unit = to->directory->unit;
    const bool joins_unit = unit && (!from || unit != from->directory->unit);
    const bool gains_control = to->directory->ttl != EBBFS_NONE || (to->pinned && !node->pinned) ||
                               (is_directory(node) && (joins_unit || to->whole));
    if (gains_control && !may_control(user, node))
        return false;
    return !joins_unit || !holds_what_could_end_a_unit(node) || may_remove_unit(user, unit);
}

int engine_may_control(struct cache *cache, handle_t node, const struct credentials *user)
{
    HOLD_CACHE(cache);
    const struct node *found = cache_node(cache, node);
    if (!found)
        return -ESTALE;
    return may_control(user, found) ? 0 : -EPERM;
}
