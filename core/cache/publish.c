/* Publishing: the one step at which a draft becomes the cached value. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "cache/body.h"
#include "cache/evict.h"
#include "cache/fetch.h"
#include "cache/names.h"
#include "index/expiry.h"
#include "index/order.h"
#include "index/resident.h"
#include "index/scope.h"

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
    if (body->size > RELOAD_AFTER_EDIT && !body->fresh)
        return false;
    HOLD_CACHE(cache);
    return resident_fits(memory_limits(cache), body->size);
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

int publication_prepare(struct cache *cache, struct body *body, struct publication *publication)
{
    int result;
    *publication = (struct publication){0};
    if (!body_in_file(body) || body->size <= min_u64(body->threshold, INLINE_CAP)) {
        result = prepare_inline(cache, body);
    } else {
        result = value_file_seal(&body->file, &publication->sums);
        /* The memory tier is a bonus here: the file is enough. */
        if (result == 0 && belongs_in_memory(cache, body) && read_back(body) == -EBADMSG)
            result = -EBADMSG;
    }
    publication->bytes = blob_retain(body->bytes);
    return result;
}

/* Writing counts as use and closing does not, but a value must not be born past its age. */
static void renew_if_aged(struct cache *cache, struct node *value)
{
    if (time_after(value->used, cache->settings[EBBFS_AGE_LIMIT]) <= cache->now)
        order_touch(&cache->index, value, cache->now);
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
    const int64_t expires = time_after(cache->now, scope_ttl(value));
    if ((publication->sums && !node_extras(value)) || expiry_set(index, value, expires) < 0)
        return abort_publish(cache, body, -ENOMEM);

    struct file_ref *file = NULL;
    value->written = order_stamp(index, cache->now);
    if (publication->sums) {
        file = body->new_file ? take(body->new_file) : file_of(value);
        blob_replace(&file->unsaved_sums, take(publication->sums));
        cache->last_file_publish = value->written;
    }
    if (file != file_of(value) || body->writers == 0)
        end_in_place(cache, body);
    node_set_content(index, value, body->size, file, take(publication->bytes));
    labels_publish(index, body);
    body->dirty = body->fresh = body->overdue = false;
    draft_set_charge(cache, body, 0);
    cache->counters.writes++;

    renew_if_aged(cache, value);
    resident_offer(index, value, memory_limits(cache), cache->now);
    if (expires != NEVER)
        notify_stale(cache, value);
    return 0;
}

static int publish(struct cache *cache, struct body *body)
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

void body_conclude(struct cache *cache, struct body *body)
{
    if (body->spoiled || body->provisional) {
        HOLD_CACHE(cache);
        discard(cache, body->node);
    } else if (body->dirty) {
        publish(cache, body);
    } else {
        HOLD_CACHE(cache);
        end_in_place(cache, body);
        labels_publish(&cache->index, body);
        if (body->overdue)
            evict(cache, body->node, EBBFS_CAUSE_TTL);
    }
}

static int publish_for_sync(struct cache *cache, struct body *body)
{
    if (body->spoiled)
        return -EIO;
    if (body->provisional)
        return 0;
    if (body->dirty)
        return publish(cache, body);
    HOLD_CACHE(cache);
    labels_publish(&cache->index, body);
    return 0;
}

/* A disk reports a lost write only once, and the page cache goes on showing the bytes. So the value
 * is dropped, or the next fsync would succeed. */
static int sync_published_file(struct cache *cache, const struct body *body)
{
    __attribute__((cleanup(source_free))) struct source source;
    cache_lock(cache);
    const bool lost = body->lost;
    source_init(&source, body->node);
    cache_unlock(cache);
    if (lost || !source.file_name[0])
        return lost ? -EIO : 0;

    /* Only a descriptor that was open at the time is sure to hear of a lost write. */
    const bool is_at_hand = body_in_file(body) && !body->new_file;
    auto_close const int fd =
        is_at_hand ? -1 : openat(cache->store.files_fd, source.file_name, O_RDONLY | O_CLOEXEC);
    if (!is_at_hand && fd < 0 && errno != ENOENT)
        return last_error();
    if (fdatasync(is_at_hand ? body->file.fd : fd) < 0) {
        HOLD_CACHE(cache);
        /* One that was cleared meanwhile has no file, and is owed nothing. */
        if (!body->node->names)
            return body->lost ? -EIO : 0;
        evict_damaged(cache, body->node, "the disk could not write it");
        return -EIO;
    }
    return fsync(cache->store.files_fd) < 0 ? last_error() : 0;
}

static int sync_body(struct cache *cache, struct body *body, bool writer)
{
    HOLD_BODY(body);
    const int result = writer ? publish_for_sync(cache, body) : 0;
    body_limit_memory(cache, body);
    return result < 0 ? result : sync_published_file(cache, body);
}

int engine_fsync(struct cache *cache, struct body *body, bool writer)
{
    const int result = sync_body(cache, body, writer);
    return result < 0 ? result : engine_commit(cache, true);
}
