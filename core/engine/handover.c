/* A planned handover counts each value's descriptors, and the next daemon opens it as often, so
 * that it stays protected. After a crash nothing is counted: a descriptor is opened anew when it is
 * next used, and fails if its value has gone by then.
 *
 * Readers need only a count. But if a writer's close were taken for another's, it would publish
 * what that one has half written. So each writer that is used also opens the value in its own name.
 */
#include "engine/handover.h"

#include <errno.h>
#include <string.h>

#include "engine/lifecycle.h"
#include "eviction/filling.h"
#include "eviction/linking.h"
#include "upkeep/ghost_file.h"
#include "upkeep/janitor.h"
#include "values/steps.h"

static struct body *body_at(struct link *at)
{
    return container_of(at, struct body, link);
}

bool engine_is_at_rest(struct cache *cache)
{
    HOLD_CACHE(cache);
    if (cache->commits.error < 0 || shared_has_fetches(cache))
        return false;
    list_each (at, &cache->bodies) {
        const struct body *body = body_at(at);
        const struct node *value = body->node;
        if (is_dirty(body) || body->has_old_labels || body->provisional || value->editing ||
            !value->names || value->life != LIFE_PUBLISHED)
            return false;
    }
    return true;
}

int engine_hand_over(struct cache *cache, struct ebbfs_error *error)
{
    shared_stop(cache);
    janitor_save_uses(cache);
    const int result = engine_commit(cache, false);
    if (result < 0)
        return fail(error, result, "cannot save the last changes to %s: %s", cache->store.path,
                    strerror(-result));
    engine_begin_closing(cache);
    janitor_stop(cache);
    cache_lock(cache);
    list_each (at, &cache->bodies) {
        const struct body *body = body_at(at);
        struct seat *seat = seat_of(cache->index.ledger, body->node);
        seat->opens[false] = body->opens - body->writers;
        seat->opens[true] =
            body->writers - (uint32_t)min_u64(body->inherited[true],
                                              buffer_count(&body->inherited_writers, uint64_t));
    }
    cache_unlock(cache);
    committer_stop(cache);
    ghost_file_write(cache);
    /* Not under the lock, whose release would evict what is no longer open. */
    cache->index.ledger = NULL;
    body_abandon_all(cache);
    cache_free(cache, false);
    return 0;
}

static int restore_opens(struct cache *cache, struct node *value, const struct seat *seat)
{
    for (int writer = 0; writer <= 1; writer++) {
        for (uint32_t i = 0; i < seat->opens[writer]; i++) {
            const int result = body_share(cache, value, writer);
            if (result < 0)
                return result;
            value->body->inherited[writer]++;
        }
    }
    return 0;
}

int handover_restore(struct cache *cache)
{
    int result = 0;
    for (uint32_t slot = 0; slot < cache->index.pool.slots && result == 0; slot++) {
        struct node *node = pool_at(&cache->index.pool, slot);
        if (!node->linked)
            continue;
        node->holds = node->inherited ? cache->index.ledger->seats[slot].holds : 0;
        if (is_value(node) && node->inherited)
            result = restore_opens(cache, node, &cache->index.ledger->seats[slot]);
        if (node->in_unit && node->written > cache->time.now - 2 * QUIET_TIME)
            mark_filled(&cache->eviction, node);
    }
    cache->index.root->inherited = true;
    return result;
}

static int fetch(struct cache *cache, struct body *body)
{
    HOLD_BODY(body);
    const int result = body_fetch(cache, body, body->writers > 0 ? OPEN_WRITE : 0);
    return body_check_damage(cache, body, result, -EIO);
}

/* No call can open or close a value yet, so the list stays as it is. A value that cannot be fetched
 * is tried again when it is read. */
void handover_fetch(struct cache *cache)
{
    list_each (at, &cache->bodies)
        (void)fetch(cache, body_at(at));
}

/* Telling the kernel of every node would take as long as loading them. */
void engine_review_handles(struct cache *cache)
{
    HOLD_CACHE(cache);
    struct ledger *ledger = cache->index.ledger;
    const struct observer *observer = &cache->observer;
    notify_stale(cache, cache->index.root);
    observer->listing_stale(observer->context, ROOT_HANDLE);
    for (uint32_t slot = 1; slot < ledger->seats_used; slot++) {
        struct seat *seat = &ledger->seats[slot];
        const handle_t handle = handle_at(slot, seat->generation);
        const struct node *node = cache_node(cache, handle);
        /* The load itself may have given a node a new handle, and so emptied its seat. */
        if (seat->id == 0 && !pool_at(&cache->index.pool, slot)->inherited)
            continue;
        if (!node || is_directory(node) || seat->was_touched)
            observer->node_stale(observer->context, handle);
        if (node && is_directory(node))
            observer->listing_stale(observer->context, handle);
        if (!node)
            observer->name_gone(observer->context, handle, NULL);
    }
    cache->observer_has_notes = true;
    cache_yield(cache);
    /* Only now, in case this daemon dies too. */
    for (uint32_t slot = 1; slot < ledger->seats_used; slot++) {
        struct seat *seat = &ledger->seats[slot];
        seat->opens[false] = seat->opens[true] = seat->was_touched = 0;
        if (!cache_node(cache, handle_at(slot, seat->generation)))
            seat->id = 0;
    }
}

static uint64_t *find_writer(const struct body *body, uint64_t writer)
{
    for (size_t i = 0; i < buffer_count(&body->inherited_writers, uint64_t); i++) {
        if (buffer_items(&body->inherited_writers, uint64_t)[i] == writer)
            return &buffer_items(&body->inherited_writers, uint64_t)[i];
    }
    return NULL;
}

static int share_inherited(struct cache *cache, handle_t node, uint64_t writer, struct body **body)
{
    HOLD_CACHE(cache);
    struct node *value = cache_node(cache, node);
    if (!value || !is_value(value) || !value->inherited)
        return -EIO;
    /* The descriptor's own open comes first, and outlasts the call's. */
    if (!value->body || (writer ? !find_writer(value->body, writer) : !value->body->inherited[0])) {
        if (is_gone(value) || body_share(cache, value, writer != 0) < 0)
            return -EIO;
        if (writer)
            buffer_append(&value->body->inherited_writers, &writer, sizeof writer);
        else
            value->body->inherited[0] = 1;
    }
    *body = value->body;
    return body_share(cache, value, writer != 0);
}

static bool has_content(struct body *body)
{
    HOLD_BODY(body);
    return body_in_file(body) || (body->bytes && body->writers == 0) || is_dirty(body);
}

int engine_open_inherited(struct cache *cache, handle_t node, uint64_t writer, struct body **body)
{
    const int result = share_inherited(cache, node, writer, body);
    if (result < 0 || has_content(*body) || fetch(cache, *body) == 0)
        return result;
    engine_close_value(cache, *body, writer != 0);
    return -EIO;
}

/* Returns how many opens end with the descriptor: the one counted for it, and its own. */
static uint32_t take_inherited(struct cache *cache, handle_t node, uint64_t writer,
                               struct body **taken)
{
    HOLD_CACHE(cache);
    const struct node *value = cache_node(cache, node);
    struct body *body = *taken = value && is_value(value) ? value->body : NULL;
    if (!body)
        return 0;
    const uint32_t counted = body->inherited[writer != 0] > 0;
    body->inherited[writer != 0] -= counted;
    uint64_t *own = find_writer(body, writer);
    if (own) {
        struct buffer *all = &body->inherited_writers;
        *own = buffer_items(all, uint64_t)[buffer_count(all, uint64_t) - 1];
        buffer_cut(all, all->size - sizeof *own);
    }
    return counted + (own != NULL);
}

void engine_close_inherited(struct cache *cache, handle_t node, uint64_t writer)
{
    struct body *body;
    for (uint32_t opens = take_inherited(cache, node, writer, &body); opens > 0; opens--)
        engine_close_value(cache, body, writer != 0);
}

void engine_flush(struct cache *cache, handle_t node)
{
    HOLD_CACHE(cache);
    const struct node *value = cache_node(cache, node);
    if (value)
        ledger_draft_closed(cache->index.ledger, value);
}
