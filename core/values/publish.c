/* Publishing: the one step at which a draft becomes the cached value. */
#include <errno.h>
#include <string.h>

#include "base/cleanup.h"
#include "eviction/inheritance.h"
#include "eviction/leftovers.h"
#include "eviction/linking.h"
#include "eviction/victims.h"
#include "index/expiry.h"
#include "state/losses.h"
#include "values/steps.h"

/* An edited value larger than this waits for a read to promote it: loading all of it at each
 * publish would make appending quadratic. */
#define RELOAD_AFTER_EDIT (256 * KIB)

void publication_free(struct publication *publication)
{
    blob_release(publication->bytes);
    blob_release(publication->sums);
}

static int read_back(struct body *body)
{
    struct slice whole = {0};
    const int result = body->bytes ? 0 : value_file_read(&body->file, 0, body->size, &whole);
    if (whole.blob)
        body->bytes = whole.blob;
    return result;
}

static bool belongs_in_memory(struct cache *cache, const struct body *body)
{
    if (body->size > RELOAD_AFTER_EDIT && body->draft != DRAFT_FRESH)
        return false;
    HOLD_CACHE(cache);
    return tier_fits(&cache->memory, body->size);
}

static int prepare_inline(struct cache *cache, struct body *body)
{
    if (body_in_file(body)) {
        const int result = read_back(body);
        if (result < 0)
            return result;
        draft_leave_file(cache, body);
    } else if (!body->bytes || body->bytes->size != body->size) {
        struct blob *exact = blob_resize(body->bytes, body->size);
        if (!exact)
            return -ENOMEM;
        body->bytes = exact;
    }
    body->owns_bytes = false;
    return 0;
}

/* A file that went with its store can still be written and read, but only until it is closed. */
static bool is_deleted(const struct value_file *file)
{
    struct stat status;
    return fstat(file->fd, &status) == 0 && status.st_nlink == 0;
}

int publication_prepare(struct cache *cache, struct body *body, struct publication *publication)
{
    int result;
    *publication = (struct publication){0};
    if (!body_in_file(body) || body->size <= min_u64(body->threshold, INLINE_CAP)) {
        result = prepare_inline(cache, body);
    } else if (is_deleted(&body->file)) {
        result = -EBADMSG;
    } else {
        result = value_file_seal(&body->file, &publication->sums);
        /* The memory tier is a bonus here: the file is enough. */
        if (result == 0 && belongs_in_memory(cache, body) && read_back(body) == -EBADMSG)
            result = -EBADMSG;
    }
    publication->bytes = blob_retain(body->bytes);
    return result;
}

/* Closing is no use, so a value whose last write was long ago would be past its age as soon as it
 * was published. That one gets a use. */
static void renew_if_aged(struct cache *cache, struct node *value)
{
    if (time_after(value->used, cache->settings[EBBFS_AGE_LIMIT]) <= cache->time.now)
        cache_use(cache, value);
}

static void end_in_place(struct cache *cache, struct body *body)
{
    if (body->node->editing)
        node_changed(&cache->index, body->node);
    body->node->editing = body->in_place = false;
}

static int abort_publish(struct cache *cache, struct body *body, int error)
{
    evict_damaged(cache, body->node,
                  error == -EBADMSG ? "its file was damaged while it was written"
                                    : strerror(-error));
    return error == -EBADMSG ? -EIO : error;
}

int publication_install(struct cache *cache, struct body *body, struct publication *publication)
{
    struct index *index = &cache->index;
    struct node *value = body->node;
    const int64_t expires =
        time_after(cache->time.now, inherited_ttl(&cache->eviction, value).duration);
    if ((publication->sums && !node_extras(value)) || expiry_set(index, value, expires) < 0)
        return abort_publish(cache, body, -ENOMEM);

    const bool is_new = !is_published(value);
    struct file_ref *file = NULL;
    value->written = order_stamp(&cache->eviction.order, cache->time.now);
    if (publication->sums) {
        file = body->new_file ? take(body->new_file) : file_of(value);
        blob_replace(&file->unsaved_sums, take(publication->sums));
        cache->last_file_publish = value->written;
    }
    if (file != file_of(value) || body->writers == 0)
        end_in_place(cache, body);
    tier_remove(&cache->memory, value);
    node_set_content(index, value, body->size, file, take(publication->bytes));
    labels_publish(index, body);
    body->draft = DRAFT_NONE;
    value->has_writer = body->writers > 0;
    draft_set_charge(cache, body, 0);
    cache->counters.writes++;

    renew_if_aged(cache, value);
    mark_filled(&cache->eviction, value);
    if (is_new)
        adaptive_admit(&cache->eviction, value);
    leftover_update(&cache->eviction, value);
    outbox_offer(cache, value);
    tier_offer(&cache->memory, value, cache->time.now);
    if (expires != NEVER)
        notify_stale(cache, value);
    return 0;
}

int body_publish(struct cache *cache, struct body *body)
{
    __attribute__((cleanup(publication_free))) struct publication publication;
    const int result = publication_prepare(cache, body, &publication);
    HOLD_CACHE(cache);
    /* A deleted value stays a draft, for its remaining descriptors. */
    if (!body->node->names)
        return 0;
    return result < 0 ? abort_publish(cache, body, result)
                      : publication_install(cache, body, &publication);
}

void body_discard(struct cache *cache, struct body *body)
{
    struct node *value = body->node;
    /* A provisional value was never part of anything, so nothing is incomplete without it. A
     * spoiled one has broken its unit, which goes once it is quiet, unless it is pinned. */
    const bool goes_alone = body->provisional || (body->draft == DRAFT_SPOILED && value->in_unit);
    while (goes_alone && value->names)
        remove_subtree(&cache->eviction, value->names);
    drop_with_units(&cache->eviction, value, REMOVAL_FAILED_WRITE);
}

void body_conclude(struct cache *cache, struct body *body)
{
    const bool is_discarded = body->draft == DRAFT_SPOILED || body->provisional;
    if (!is_discarded && is_dirty(body)) {
        body_publish(cache, body);
        return;
    }
    HOLD_CACHE(cache);
    body->node->has_writer = body->writers > 0;
    if (is_discarded) {
        body_discard(cache, body);
        return;
    }
    end_in_place(cache, body);
    labels_publish(&cache->index, body);
    /* Its ttl ran out while it was open, and nothing was written that would start another. */
    if (body->node->life == LIFE_WITHDRAWN)
        evict(&cache->eviction, body->node, EBBFS_CAUSE_TTL);
}
