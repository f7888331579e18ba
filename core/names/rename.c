/* Giving an existing node another name: rename and link. */
#include <errno.h>
#include <stdio.h>

#include "eviction/filling.h"
#include "eviction/inheritance.h"
#include "eviction/linking.h"
#include "index/expiry.h"
#include "index/tree.h"
#include "names/nodes.h"
#include "names/rights.h"
#include "state/body.h"
#include "state/losses.h"

/* One node's move into a directory. */
struct move {
    struct node *node;
    bool takes_ttl;
    const struct node *old_unit;
};

/* Allocates now, so that nothing can fail once the move has begun. */
static int prepare_move(struct cache *cache, struct node *node, struct node *to, struct span text,
                        struct move *move)
{
    const bool stays = is_directory(node) && parent_of(node) == to;
    *move = (struct move){.node = node,
                          .takes_ttl =
                              (to->directory->ttl != EBBFS_NONE && !stays) || cache->rules->has_ttl,
                          .old_unit = is_directory(node) ? node->directory->unit : NULL};
    const int result = admit_entry(cache, to, &text);
    if (result < 0 || !move->takes_ttl)
        return result;
    uint64_t count = 1;
    bool ready = node_extras(node);
    tree_each (name, node) {
        ready = ready && node_extras(name->node);
        count++;
    }
    return ready ? expiry_reserve(&cache->index, count) : -ENOMEM;
}

/* A move never lengthens a value's life. */
static void start_ttl(struct cache *cache, struct node *node)
{
    const int64_t expires =
        is_value(node) ? time_after(cache->time.now, inherited_ttl(&cache->eviction, node).duration)
                       : NEVER;
    if (expires < expiry_of(node) && expiry_set(&cache->index, node, expires) == 0) {
        node_changed(&cache->index, node);
        notify_stale(cache, node);
    }
}

/* What the manifest has of a value that is being rewritten was never published under the new key,
 * so it must not turn up there after a crash. */
static void withdraw_drafts(struct cache *cache, const struct node *moved)
{
    list_each (at, &cache->bodies) {
        struct node *value = container_of(at, struct body, link)->node;
        if (!is_being_written(value) || !is_published(value))
            continue;
        names_each (name, value) {
            if (value == moved || (is_directory(moved) && tree_contains(moved, name->parent)))
                node_withdraw(&cache->index, value);
        }
    }
}

static void finish_move(struct cache *cache, const struct move *move)
{
    withdraw_drafts(cache, move->node);
    /* Renaming a directory into place is how tools say that it is finished. */
    if (mark_filled(&cache->eviction, move->node) == move->node && !move->node->broken)
        filling_end(&cache->eviction, move->node);
    outbox_offer(cache, move->node);
    if (!move->takes_ttl)
        return;
    start_ttl(cache, move->node);
    tree_each (name, move->node)
        start_ttl(cache, name->node);
}

/* A package that lost files to eviction while it was unpacked must never be seen in a unit. */
static void reject_incomplete_unit(struct cache *cache, const struct move *move)
{
    struct node *unit = is_directory(move->node) ? move->node->directory->unit : NULL;
    if (!unit || (is_unit_by_rule(unit) && unit->directory->unit_has_pin))
        return;
    if (unit != move->old_unit && !unit->broken && is_incomplete(move->node))
        evict_damaged(cache, unit, "what was renamed into it had lost files to eviction");
}

static void secure_move(struct cache *cache, const struct move *move)
{
    if (move->node->linked) /* it may have been rejected */
        secure_change(cache, move->node);
}

static int check_rename(const struct name *from, const struct node *to_directory,
                        const struct name *to, uint32_t flags)
{
    if (!from || (!to && (flags & RENAME_EXCHANGE)))
        return -ENOENT;
    if (to && (flags & RENAME_NOREPLACE))
        return -EEXIST;
    if (is_directory(from->node) && from->parent != to_directory &&
        tree_contains(from->node, to_directory))
        return -EINVAL;
    if (!to || to->node == from->node)
        return 0;
    if (flags & RENAME_EXCHANGE)
        return is_directory(to->node) && tree_contains(to->node, from->parent) ? -EINVAL : 0;
    if (is_directory(from->node) != is_directory(to->node))
        return is_directory(to->node) ? -EISDIR : -ENOTDIR;
    return tree_first_child(to->node) ? -ENOTEMPTY : 0;
}

/* Both names change before anything is derived, so neither node is nameless in between. */
static int exchange(struct cache *cache, struct name *a, struct name *b)
{
    struct move moves[2];
    int result = prepare_move(cache, a->node, b->parent, name_span(b), &moves[0]);
    if (result < 0 ||
        (result = prepare_move(cache, b->node, a->parent, name_span(a), &moves[1])) < 0)
        return result;
    outbox_note_removed(cache, a);
    outbox_note_removed(cache, b);
    notice_departure(&cache->eviction, a);
    notice_departure(&cache->eviction, b);
    tree_repoint(&cache->index, a, moves[1].node);
    tree_repoint(&cache->index, b, moves[0].node);
    mark_arrived(&cache->eviction, a);
    mark_arrived(&cache->eviction, b);
    finish_move(cache, &moves[0]);
    finish_move(cache, &moves[1]);
    reject_incomplete_unit(cache, &moves[0]);
    reject_incomplete_unit(cache, &moves[1]);
    secure_move(cache, &moves[0]);
    secure_move(cache, &moves[1]);
    return 0;
}

static int move_name(struct cache *cache, struct name *from, struct node *directory,
                     struct span text, struct name *replaced)
{
    struct move move;
    int result = prepare_move(cache, from->node, directory, text, &move);
    if (result < 0)
        return result;
    outbox_note_removed(cache, from);
    if ((result = give_name(&cache->eviction, directory, text, replaced, move.node)) < 0)
        return result;
    remove_name(&cache->eviction, from);
    finish_move(cache, &move);
    reject_incomplete_unit(cache, &move);
    secure_move(cache, &move);
    return 0;
}

int engine_rename(struct cache *cache, handle_t from_directory, struct span from,
                  handle_t to_directory, struct span to, uint32_t flags,
                  const struct credentials *user)
{
    if (flags != 0 && flags != RENAME_NOREPLACE && flags != RENAME_EXCHANGE)
        return -EINVAL;
    HOLD_CACHE(cache);
    struct node *source;
    struct node *target;
    int result = commit_throttle(cache);
    if (result < 0 || (result = resolve_directory(cache, from_directory, from, &source)) < 0 ||
        (result = resolve_directory(cache, to_directory, to, &target)) < 0)
        return result;

    struct name *from_name = tree_find(&cache->index, source, from);
    struct name *to_name = tree_find(&cache->index, target, to);
    result = check_rename(from_name, target, to_name, flags);
    if (result < 0 || (to_name && to_name->node == from_name->node))
        return result;
    if (!may_move(cache->rules, user, from_name->node, source, target) ||
        ((flags & RENAME_EXCHANGE) && !may_move(cache->rules, user, to_name->node, target, source)))
        return -EPERM;
    if (flags & RENAME_EXCHANGE)
        return exchange(cache, from_name, to_name);
    return move_name(cache, from_name, target, to, to_name);
}

int engine_link(struct cache *cache, handle_t node, handle_t directory, struct span name,
                const struct credentials *user, struct entry *entry)
{
    HOLD_CACHE(cache);
    struct node *parent;
    int result = commit_throttle(cache);
    if (result < 0 || (result = resolve_directory(cache, directory, name, &parent)) < 0)
        return result;
    struct node *linked = cache_node(cache, node);
    if (!linked || !linked->names)
        return !linked || is_gone(linked) ? -ESTALE : -ENOENT;
    if (is_directory(linked) || !may_move(cache->rules, user, linked, NULL, parent))
        return -EPERM;
    if (tree_find(&cache->index, parent, name))
        return -EEXIST;
    if (linked->links >= LINK_LIMIT)
        return -EMLINK;

    struct move move;
    if ((result = prepare_move(cache, linked, parent, name, &move)) < 0 ||
        (result = give_name(&cache->eviction, parent, name, NULL, linked)) < 0)
        return result;
    finish_move(cache, &move);
    hold_node(cache, linked, entry);
    secure_move(cache, &move);
    return 0;
}
