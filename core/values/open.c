/* Opening, reading and closing a value. */
#include <errno.h>
#include <stdlib.h>

#include "base/cleanup.h"
#include "names/nodes.h"
#include "values/room.h"
#include "values/steps.h"

static void attach(struct cache *cache, struct body *body, struct node *value)
{
    *body = (struct body){.node = value,
                          .size = value->size,
                          .opened_at = cache->time.now,
                          .bytes = blob_retain(value->bytes),
                          .file = VALUE_FILE_CLOSED,
                          .threshold = cache->settings[EBBFS_INLINE_THRESHOLD]};
    pthread_rwlock_init(&body->lock, NULL);
    list_append(&cache->bodies, &body->link);
    eviction_set_body(&cache->eviction, value, body);
}

static void detach(struct cache *cache, struct body *body)
{
    struct index *index = &cache->index;
    struct node *value = body->node;
    link_remove(&body->link);
    labels_publish(index, body);
    draft_set_charge(cache, body, 0);
    body_may_hold(cache, body, 0);
    index_doom_file(index, take(body->new_file));
    value->has_writer = false;
    eviction_set_body(&cache->eviction, value, NULL);
    /* A deleted value that was written to has no true content left for a late open to find. */
    if (is_dirty(body) && !value->names)
        node_retire(index, value);
    else
        node_collect(index, value);
}

static void destroy(struct body *body)
{
    value_file_close(&body->file);
    blob_release(body->bytes);
    buffer_free(&body->inherited_writers);
    pthread_rwlock_destroy(&body->lock);
    free(body);
}

void body_begin(struct cache *cache, struct body *memory, struct node *value)
{
    attach(cache, memory, value);
    memory->opens = 1;
    memory->writers = 1;
    memory->draft = DRAFT_FRESH;
    value->has_writer = true;
}

static void describe_open(struct node *value, uint32_t flags, struct opened *opened)
{
    *opened = (struct opened){
        .body = value->body,
        .alone = value->body->opens == 1 && !value->inherited,
        .from_memory = is_resident(value) || !is_published(value),
        .was_paged = value->paged,
        .mode = value->mode,
        .size = value->size,
    };
    value->paged = !(flags & OPEN_WRITE);
}

/* Outside a unit it is the first write that waits: the kernel locks the directory during a create,
 * and that could keep the fillers of other units waiting until they seemed quiet. */
static int find_room(struct cache *cache, handle_t directory, struct span name,
                     struct node **parent)
{
    for (int64_t deadline = 0;;) {
        const int result = resolve_directory(cache, directory, name, parent);
        struct node *unit = result == 0 ? (*parent)->directory->unit : NULL;
        const enum room room = unit ? room_for_one_more(cache, unit) : ROOM_ENOUGH;
        if (room == ROOM_ENOUGH)
            return result;
        if (!room_await(cache, room, unit, &deadline))
            return room_refuse(cache, room, unit, text_show(name).text);
    }
}

int engine_create(struct cache *cache, handle_t directory, struct span name,
                  const struct blueprint *blueprint, uint32_t flags, struct entry *entry,
                  struct opened *opened)
{
    auto_free struct body *body = malloc(sizeof *body);
    if (!body)
        return -ENOMEM;
    HOLD_CACHE(cache);
    struct node *parent;
    struct node *value;
    int result = commit_throttle(cache);
    if (result < 0 || (result = find_room(cache, directory, name, &parent)) < 0 ||
        (result = make_node(cache, parent, name, blueprint, &value)) < 0)
        return result;
    body_begin(cache, take(body), value);
    describe_open(value, flags, opened);
    hold_node(cache, value, entry);
    ledger_draft_begun(cache->index.ledger, value);
    return 0;
}

int body_share(struct cache *cache, struct node *value, bool writer)
{
    if (!value->body) {
        struct body *body = malloc(sizeof *body);
        if (!body)
            return -ENOMEM;
        attach(cache, body, value);
    }
    value->body->opens++;
    value->body->writers += writer;
    value->has_writer |= writer;
    return 0;
}

int body_start_open(struct cache *cache, struct node *value, uint32_t flags, struct opened *opened)
{
    const int result = body_share(cache, value, flags & OPEN_WRITE);
    if (result < 0)
        return result;
    describe_open(value, flags, opened);
    cache_use(cache, value);
    if ((flags & OPEN_READ) && !(flags & OPEN_KEEP_ATIME))
        value->atime = cache->time.wall;

    if (!opened->alone || !is_resident(value) || (flags & OPEN_WRITE) ||
        !body_may_hold(cache, value->body, value->size))
        return 1;
    cache->counters.memory_hits++;
    opened->bytes = blob_retain(value->bytes);
    return 0;
}

static void count_hit(struct cache *cache, struct body *body, struct opened *opened)
{
    HOLD_CACHE(cache);
    struct node *value = body->node;
    *(opened->from_memory ? &cache->counters.memory_hits : &cache->counters.disk_hits) += 1;
    if (is_dirty(body) || !body->bytes)
        return;
    opened->bytes = blob_retain(body->bytes);
    if (value->linked && !value->bytes)
        value->bytes = blob_retain(body->bytes);
    tier_offer(&cache->memory, value, cache->time.now);
}

/* The last writer's close may have dropped the value while this open waited for the body. */
static bool was_dropped(struct cache *cache, const struct body *body)
{
    HOLD_CACHE(cache);
    return is_gone(body->node);
}

static int prepare_for_use(struct cache *cache, uint32_t flags, struct opened *opened)
{
    struct body *body = opened->body;
    HOLD_BODY(body);
    if (!opened->alone && was_dropped(cache, body))
        return -ESTALE;
    const int result =
        flags & OPEN_TRUNCATE ? draft_resize(cache, body, 0) : body_fetch(cache, body, flags);
    if (result < 0)
        return body_check_damage(cache, body, result, -ESTALE);
    if ((flags & OPEN_READ) && !(flags & OPEN_TRUNCATE))
        count_hit(cache, body, opened);
    body_limit_memory(cache, body);
    return 0;
}

int body_finish_open(struct cache *cache, uint32_t flags, struct opened *opened)
{
    const int result = prepare_for_use(cache, flags, opened);
    if (result < 0)
        engine_close_value(cache, opened->body, flags & OPEN_WRITE);
    return result;
}

static int start_open_by_handle(struct cache *cache, handle_t node, uint32_t flags,
                                struct opened *opened)
{
    HOLD_CACHE(cache);
    struct node *value = cache_node(cache, node);
    if (!value || is_gone(value))
        return -ESTALE;
    if (!is_value(value))
        return is_directory(value) ? -EISDIR : -EINVAL;
    return body_start_open(cache, value, flags, opened);
}

int engine_open_value(struct cache *cache, handle_t node, uint32_t flags, struct opened *opened)
{
    const int result = start_open_by_handle(cache, node, flags, opened);
    return result > 0 ? body_finish_open(cache, flags, opened) : result;
}

struct body *engine_body(struct cache *cache, handle_t node)
{
    HOLD_CACHE(cache);
    const struct node *value = cache_node(cache, node);
    return value && is_value(value) ? value->body : NULL;
}

/* The bytes in RAM, if any. The memory tier may have them though the body does not. */
static struct blob *retain_bytes(struct cache *cache, const struct body *body)
{
    if (body->bytes || is_dirty(body))
        return blob_retain(body->bytes);
    HOLD_CACHE(cache);
    return blob_retain(resident_bytes(body->node, false));
}

static int read_locked(struct cache *cache, const struct body *body, uint64_t offset, size_t size,
                       struct slice *slice)
{
    *slice = (struct slice){.size = min_u64(size, excess(body->size, offset))};
    if (slice->size == 0)
        return 0;
    slice->blob = body->owns_bytes ? blob_copy(body->bytes->bytes + offset, slice->size)
                                   : retain_bytes(cache, body);
    if (!slice->blob && !body->owns_bytes)
        return value_file_read(&body->file, offset, slice->size, slice);
    if (!slice->blob)
        return -ENOMEM;
    slice->bytes = slice->blob->bytes + (body->owns_bytes ? 0 : offset);
    return 0;
}

int engine_read(struct cache *cache, struct body *body, uint64_t offset, size_t size,
                struct slice *slice)
{
    pthread_rwlock_rdlock(&body->lock);
    const int result =
        body_check_damage(cache, body, read_locked(cache, body, offset, size, slice), -EIO);
    pthread_rwlock_unlock(&body->lock);
    return result;
}

void engine_close_value(struct cache *cache, struct body *body, bool writer)
{
    if (writer) {
        HOLD_BODY(body);
        if (--body->writers == 0)
            body_conclude(cache, body);
        if (body->opens > 1)
            body_limit_memory(cache, body);
    }
    cache_lock(cache);
    /* A model or a database may be read for hours through one descriptor. */
    if (cache->time.now - body->opened_at > SECOND)
        cache_use(cache, body->node);
    const bool last = --body->opens == 0;
    if (last)
        detach(cache, body);
    cache_unlock(cache);
    if (last)
        destroy(body);
}

bool body_abandon_all(struct cache *cache)
{
    bool all_whole = true;
    list_each_safe (at, &cache->bodies) {
        struct body *body = container_of(at, struct body, link);
        struct node *value = body->node;
        all_whole &= !value->editing;
        labels_revert(&cache->index, body);
        if (value->life != LIFE_PUBLISHED)
            body_discard(cache, body);
        detach(cache, body);
        destroy(body);
    }
    return all_whole;
}
