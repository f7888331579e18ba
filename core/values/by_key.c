#include "values/by_key.h"

#include <errno.h>
#include <stdlib.h>

#include "base/cleanup.h"
#include "eviction/linking.h"
#include "index/expiry.h"
#include "index/tree.h"
#include "names/nodes.h"
#include "state/losses.h"
#include "state/outbox.h"
#include "values/steps.h"

static int find_value(const struct cache *cache, struct span key, struct name **name)
{
    *name = tree_walk(&cache->index, key);
    if (!*name)
        return -ENOENT;
    if (is_directory((*name)->node))
        return -EISDIR;
    return is_value((*name)->node) ? 0 : -ENOENT;
}

int engine_find(struct cache *cache, struct span path, handle_t *node)
{
    HOLD_CACHE(cache);
    const struct name *name = tree_walk(&cache->index, path);
    *node = name ? handle_of(name->node) : ROOT_HANDLE;
    return name || path.size == 0 ? 0 : -ENOENT;
}

static struct blueprint own_blueprint(const struct cache *cache, uint32_t mode)
{
    return (struct blueprint){.mode = mode, .uid = cache->uid, .gid = cache->gid};
}

int make_path(struct cache *cache, struct span path, struct node **directory)
{
    const struct blueprint blueprint = own_blueprint(cache, S_IFDIR | 0755);
    int result;
    *directory = cache->index.root;
    for (bool more = path.size > 0; more;) {
        const struct span part = span_split(&path, '/', &more);
        const struct name *name = tree_find(&cache->index, *directory, part);
        if (name && !is_directory(name->node))
            return -ENOTDIR;
        if (name)
            *directory = name->node;
        else if ((result = make_node(cache, *directory, part, &blueprint, directory)) < 0)
            return result;
    }
    return 0;
}

int engine_make_path(struct cache *cache, struct span path, handle_t *directory)
{
    HOLD_CACHE(cache);
    struct node *made;
    int result = commit_throttle(cache);
    if (result == 0 && (result = make_path(cache, path, &made)) == 0)
        *directory = handle_of(made);
    return result;
}

int engine_describe_key(struct cache *cache, struct span key, struct ebbfs_info *info,
                        struct blob **xattrs)
{
    HOLD_CACHE(cache);
    struct name *name;
    const int result = find_value(cache, key, &name);
    if (result < 0)
        return result;
    describe_value(cache, name->node, info);
    eviction_look(&cache->eviction, name->node);
    if (xattrs)
        *xattrs = name->node->extras ? blob_retain(name->node->extras->xattrs) : NULL;
    return 0;
}

int engine_remove_key(struct cache *cache, struct span key)
{
    HOLD_CACHE(cache);
    (void)commit_throttle(cache); /* a failing disk must not stop a removal */
    struct name *name = tree_walk(&cache->index, key);
    if (name && is_directory(name->node))
        return -EISDIR;
    outbox_note_removed_key(cache, key);
    if (!name)
        return -ENOENT;
    struct node *node = name->node;
    remove_name(&cache->eviction, name);
    node_collect(&cache->index, node);
    return 0;
}

static int start_open(struct cache *cache, struct span key, bool decoded, struct blob **bytes,
                      struct opened *opened)
{
    HOLD_CACHE(cache);
    struct name *name;
    const int result = find_value(cache, key, &name);
    cache->counters.misses += result == -ENOENT;
    if (result < 0)
        return result;
    struct node *value = name->node;
    *bytes = blob_retain(resident_bytes(value, decoded));
    if (!*bytes)
        return body_start_open(cache, value, OPEN_READ, opened);
    cache_use(cache, value);
    value->atime = cache->time.wall;
    cache->counters.memory_hits++;
    cache->lanes_wanted = !decoded;
    return 0;
}

int engine_open_key(struct cache *cache, struct span key, bool decoded, struct blob **bytes,
                    struct opened *opened)
{
    *bytes = decoded ? NULL : cache_get_unlocked(cache, key);
    if (*bytes)
        return 0;
    int result = start_open(cache, key, decoded, bytes, opened);
    if (result < 0 || *bytes)
        return result;
    if (result > 0 && (result = body_finish_open(cache, OPEN_READ, opened)) == -ESTALE) {
        HOLD_CACHE(cache);
        cache->counters.misses++;
        return -ENOENT;
    }
    return result < 0 ? result : 1;
}

void engine_keep_decoded(struct cache *cache, const struct body *body, struct blob *decoded)
{
    HOLD_CACHE(cache);
    tier_add_decoded(&cache->memory, body->node, decoded, cache->time.now);
}

static uint64_t pinned_size(const struct name *name)
{
    return name && is_value(name->node) && name->node->kept ? name->node->size : 0;
}

/* As tree_walk(). It also finds the deepest directory on the way that exists. */
static struct name *walk_toward(const struct index *index, struct span key, struct node **directory)
{
    for (*directory = index->root;;) {
        bool more;
        struct name *name = tree_find(index, *directory, span_split(&key, '/', &more));
        if (!more || !name || !is_directory(name->node))
            return more ? NULL : name;
        *directory = name->node;
    }
}

int engine_begin_value(struct cache *cache, struct span key, enum ebbfs_placement placement,
                       const char *suffix, struct body **body)
{
    auto_free struct body *memory = malloc(sizeof *memory);
    HOLD_CACHE(cache);
    struct node *directory;
    const struct name *old = walk_toward(&cache->index, key, &directory);
    if (old && is_directory(old->node))
        return -EISDIR;
    const struct blueprint blueprint = own_blueprint(cache, S_IFREG | 0644);
    struct node *value = memory ? build_node(cache, cache->index.root, &blueprint) : NULL;
    if (!value)
        return -ENOMEM;
    body_begin(cache, memory, value);
    memory->provisional = true;
    const struct node *unit = directory->directory->unit;
    memory->unit = unit ? handle_of(unit) : 0;
    memory->replaces = old && is_value(old->node) && (old->node->kept || unit);
    memory->credit = memory->replaces ? old->node->size : 0;
    memory->file_suffix = suffix;
    if (placement != EBBFS_PLACE_BY_SIZE)
        memory->threshold = placement == EBBFS_PLACE_IN_FILE ? 0 : EBBFS_NONE;
    *body = take(memory);
    return 0;
}

/* Pins may have changed since the bytes were admitted. */
static int admit_replacement(struct cache *cache, const struct body *body, const struct name *old)
{
    if (old && is_directory(old->node))
        return -EISDIR;
    const uint64_t others = cache->index.kept.cost - pinned_size(old);
    if (body->size > max_u64(excess(cache->settings[EBBFS_COST_LIMIT], others), pinned_size(old)))
        return -ENOSPC;
    return old && is_value(old->node) && old->node->kept ? 0 : admit_value(cache);
}

/* Allocates all that the publish will need, as the old value is gone by then. */
static int give_traits(struct cache *cache, struct node *value, const struct node *directory,
                       const struct name *old, const struct value_traits *traits, bool in_file)
{
    const uint64_t ttl = traits->has_ttl ? traits->ttl : old ? own_ttl(old->node) : EBBFS_NONE;
    value->no_ttl = traits->has_ttl ? ttl == EBBFS_NONE : old && old->node->no_ttl;
    value->pin = traits->pin || (old && old->node->pin);
    const bool expires =
        ttl != EBBFS_NONE || directory->directory->ttl != EBBFS_NONE || cache->rules->has_ttl;
    if (!expires && !traits->xattrs && !in_file)
        return 0;
    if (!node_extras(value) || expiry_reserve(&cache->index, 1) < 0)
        return -ENOMEM;
    value->extras->ttl = ttl;
    node_set_xattrs(&cache->index, value, blob_retain(traits->xattrs));
    return 0;
}

int place_value(struct cache *cache, struct body *body, struct span key,
                const struct value_traits *traits)
{
    const struct span leaf = span_split_last(&key, '/');
    const struct name *parent = key.size > 0 ? tree_walk(&cache->index, key) : NULL;
    struct node *directory = key.size == 0 ? cache->index.root : parent ? parent->node : NULL;
    struct name *old = directory ? tree_find(&cache->index, directory, leaf) : NULL;
    const bool has_directory = directory && is_directory(directory);
    int result = admit_replacement(cache, body, old);
    if (result < 0 || (!has_directory && (result = make_path(cache, key, &directory)) < 0) ||
        (result = admit_entry(cache, directory, &leaf)) < 0 ||
        (result = give_traits(cache, body->node, directory, old, traits, body_in_file(body))) < 0)
        return result;
    return give_name(&cache->eviction, directory, leaf, old, body->node);
}

int engine_commit_value(struct cache *cache, struct body *body, struct span key,
                        const struct value_traits *traits)
{
    HOLD_BODY(body);
    __attribute__((cleanup(publication_free))) struct publication publication;
    int result = publication_prepare(cache, body, &publication);
    if (result < 0)
        return result == -EBADMSG ? -EIO : result;
    HOLD_CACHE(cache);
    if ((result = commit_throttle(cache)) < 0 ||
        (result = make_room_for_bulk(cache, bulk_of(blob_span(traits->xattrs).size))) < 0 ||
        (result = place_value(cache, body, key, traits)) < 0)
        return result;
    body->provisional = false;
    return publication_install(cache, body, &publication);
}
