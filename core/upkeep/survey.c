/* Finding keys and measuring directories without leaving a trace: none of this is a use, a look or
 * a miss. */
#include "upkeep/survey.h"

#include <errno.h>

#include "index/tree.h"
#include "upkeep/upkeep.h"

int engine_locate(struct cache *cache, handle_t directory, struct span key, handle_t *node,
                  struct buffer *target)
{
    HOLD_CACHE(cache);
    const struct node *found = cache_node(cache, directory);
    if (found && key.size > 0) {
        const struct name *name = tree_walk_from(&cache->index, found, key);
        found = name ? name->node : NULL;
    }
    if (!found || !found->linked)
        return -ENOENT;
    *node = handle_of(found);
    if (target && S_ISLNK(found->mode)) {
        const struct span text = blob_span(found->extras->target);
        buffer_append(target, text.bytes, text.size);
    }
    return target && target->failed ? -ENOMEM : 0;
}

static bool has_recency(const struct node *node)
{
    return is_value(node) || is_unit(node);
}

/* Keeping this for each directory would cost every use a step for each level. */
static int64_t last_use(const struct node *top)
{
    if (has_recency(top))
        return top->used;
    int64_t latest = INT64_MIN;
    for (const struct name *name = tree_first_child(top); name;
         name = tree_next(top, name, !is_unit(name->node))) {
        if (has_recency(name->node))
            latest = max_i64(latest, name->node->used);
    }
    return latest == INT64_MIN ? NEVER : latest;
}

struct usage usage_of(const struct cache *cache, const struct node *node)
{
    const struct ebbfs_totals own = {is_value(node), is_value(node) ? node->size : 0};
    return (struct usage){
        .values = is_directory(node) ? node->directory->below.values : own,
        .used = timeline_to_wall(&cache->timeline, last_use(node)),
        .mode = node->mode,
        .is_unit = is_unit(node),
        .is_pinned = node->kept || (is_unit(node) && node->directory->unit_has_pin),
    };
}

int engine_usage(struct cache *cache, handle_t node, struct buffer *key, struct usage *usage)
{
    HOLD_CACHE(cache);
    const struct node *found = cache_node(cache, node);
    if (!found || !found->linked)
        return -ENOENT;
    if (found->names)
        tree_path(found->names, key);
    *usage = usage_of(cache, found);
    return key->failed ? -ENOMEM : 0;
}

int engine_next_usage(struct cache *cache, struct cursor *cursor, uint64_t *position,
                      struct buffer *text, struct usage *usage)
{
    HOLD_CACHE(cache);
    const struct name *name = cursor_seek(cursor, *position);
    if (!name)
        return 0;
    *position = name->id;
    *usage = usage_of(cache, name->node);
    if (name != name->node->names)
        usage->values = (struct ebbfs_totals){0};
    buffer_append(text, name->text, name->length);
    return text->failed ? -ENOMEM : 1;
}
