/* Listing a directory. A position is a name's id, so it stays right while entries come and go. */
#include <errno.h>
#include <stdlib.h>

#include "base/cleanup.h"
#include "index/tree.h"
#include "names/nodes.h"

/* Positions 1 and 2 are "." and "..". */
enum {
    DOT_ENTRIES = 2
};

int engine_open_directory(struct cache *cache, handle_t directory, struct cursor **cursor)
{
    auto_free struct cursor *opened = malloc(sizeof *opened);
    if (!opened)
        return -ENOMEM;
    HOLD_CACHE(cache);
    struct node *node = cache_node(cache, directory);
    if (!node || is_gone(node))
        return -ESTALE;
    if (!is_directory(node))
        return -ENOTDIR;
    cursor_open(&cache->index, opened, node);
    *cursor = take(opened);
    return 0;
}

/* A reader from before the change could put old entries into a renewed copy. */
enum listing_cache engine_listing_cache(struct cache *cache, struct cursor *cursor)
{
    HOLD_CACHE(cache);
    const struct directory *directory = cursor->directory->directory;
    if (directory->is_listed)
        return LISTING_KEEP;
    cursor->renews = directory->cursors.next == directory->cursors.prev;
    return cursor->renews ? LISTING_RENEW : LISTING_BYPASS;
}

static bool visit_dots(struct cache *cache, struct node *directory, uint64_t position,
                       directory_visitor *visit, void *context)
{
    struct node *parent = parent_of(directory) ? parent_of(directory) : directory;
    for (; position < DOT_ENTRIES; position++) {
        struct entry entry;
        describe_node(cache, position == 0 ? directory : parent, &entry);
        entry.handle = 0;
        if (visit(context, position == 0 ? "." : "..", &entry, position + 1) == VISIT_STOP)
            return false;
    }
    return true;
}

void engine_read_directory(struct cache *cache, struct cursor *cursor, uint64_t position,
                           directory_visitor *visit, void *context)
{
    HOLD_CACHE(cache);
    /* Only its first read shows that the kernel has dropped the old copy. */
    cursor->directory->directory->is_listed |= cursor->renews;
    cursor->renews = false;
    /* Leaving out later names lets a listing end although writers never stop. */
    if (position == 0)
        cursor->end = cache->index.next_name_id;
    if (!visit_dots(cache, cursor->directory, position, visit, context))
        return;
    for (const struct name *name = cursor_seek(cursor, excess(position, DOT_ENTRIES)); name;
         name = cursor_seek(cursor, name->id)) {
        struct entry entry;
        describe_node(cache, name->node, &entry);
        const enum visit outcome = visit(context, name->text, &entry, name->id + DOT_ENTRIES);
        if (outcome == VISIT_STOP)
            break;
        if (outcome == VISIT_HELD)
            node_hold(&cache->index, name->node);
    }
}

void engine_close_directory(struct cache *cache, struct cursor *cursor)
{
    HOLD_CACHE(cache);
    cursor_close(cursor);
    node_collect(&cache->index, cursor->directory);
    free(cursor);
}
