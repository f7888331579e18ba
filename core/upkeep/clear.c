/* Clearing: removing what is below a directory, pins and all. */
#include "eviction/history.h"
#include "eviction/linking.h"
#include "index/tree.h"
#include "names/nodes.h"
#include "upkeep/upkeep.h"

enum {
    REMOVALS_PER_TURN = 64
};

/* The kernel answers some calls from what it remembers of a name's type, without asking us. */
static uint64_t clear_name(struct cache *cache, struct name *name)
{
    if (!is_value(name->node))
        notify_name_gone(cache, name, true);
    history_record(&cache->eviction, name, REMOVAL_CLEAR);
    return remove_subtree(&cache->eviction, name);
}

/* A leaf, or a whole unit: nobody may see part of one. */
static struct name *next_to_remove(const struct node *directory)
{
    struct name *name = tree_first_child(directory);
    for (struct name *child; !is_unit(name->node) && (child = tree_first_child(name->node));)
        name = child;
    return name;
}

/* Returns 1 while there is more. Names from `end` on came after the clear began, and stay. */
static int clear_turn(struct cache *cache, handle_t handle, uint64_t end, uint64_t *removed)
{
    HOLD_CACHE(cache);
    (void)commit_throttle(cache); /* a failing disk must not stop a removal */
    struct node *directory;
    const int result = resolve_directory(cache, handle, span_of(""), &directory);
    if (result < 0)
        return result;
    for (int step = 0; step < REMOVALS_PER_TURN; step++) {
        const struct name *oldest = tree_first_child(directory);
        if (!oldest || oldest->id >= end) {
            directory->incomplete = directory->broken = false;
            node_changed(&cache->index, directory);
            return 0;
        }
        *removed += clear_name(cache, next_to_remove(directory));
    }
    cache_yield(cache);
    return 1;
}

int engine_clear(struct cache *cache, handle_t directory, clear_progress *progress, void *context)
{
    cache_lock(cache);
    const uint64_t end = cache->index.next_name_id;
    cache_unlock(cache);

    uint64_t removed = 0;
    int result;
    do {
        result = clear_turn(cache, directory, end, &removed);
        if (progress)
            progress(context, removed);
    } while (result > 0);
    return result;
}

int engine_clear_empty_directories(struct cache *cache, handle_t directory)
{
    HOLD_CACHE(cache);
    struct node *top;
    const int result = resolve_directory(cache, directory, span_of(""), &top);
    if (result < 0)
        return result;
    for (struct name *name = tree_first_leaf(top), *next; name; name = next) {
        /* Children first, so that a directory of empty directories goes too. */
        next = tree_next_after_children(top, name);
        if (is_directory(name->node) && !tree_first_child(name->node))
            clear_name(cache, name);
    }
    return 0;
}
