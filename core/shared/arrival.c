/* One object on its way in: it is written as a nameless value, and named once all of it is
 * verified. */
#include <errno.h>

#include "eviction/inheritance.h"
#include "eviction/leftovers.h"
#include "index/expiry.h"
#include "index/path_hash.h"
#include "index/sums.h"
#include "index/tree.h"
#include "shared/tier.h"
#include "state/losses.h"
#include "state/shareable.h"
#include "values/by_key.h"
#include "values/steps.h"

static bool would_bring_back_a_directory(struct cache *cache, struct span key)
{
    for (span_split_last(&key, '/'); key.size > 0 && !tree_walk(&cache->index, key);
         span_split_last(&key, '/')) {
        if (outbox_was_removed(&cache->outbox, path_hash_below(&cache->index, 0, key)))
            return true;
    }
    return false;
}

bool is_wanted(struct cache *cache, struct span key, uint64_t path)
{
    return !tree_walk(&cache->index, key) && !outbox_was_removed(&cache->outbox, path) &&
           !would_bring_back_a_directory(cache, key) &&
           may_be_shared(cache, cache->index.root, key);
}

static int feed(void *reader, struct span bytes)
{
    return object_read(reader, bytes);
}

int read_object(struct bucket *bucket, struct errand *errand, enum object_kind kind,
                struct span key, struct object_reader *reader)
{
    reader->is_record = kind == OBJECT_RECORD;
    reader->key = key;
    int result =
        bucket_get(bucket, errand, object_name(kind, key).text, &(struct sink){feed, reader});
    if (result == 0)
        result = object_read_end(reader);
    if (result != -EBADMSG && result != -ENOTSUP)
        return result;
    explain(&errand->error, "the shared tier %s: the object for '%s' is %s", bucket->url,
            text_show(key).text,
            result == -EBADMSG ? "damaged, or another key's" : "of a newer format");
    log_message(bucket->log, EBBFS_LOG_WARNING, "%s", errand->error.message);
    return result;
}

struct arrival {
    struct cache *cache;
    const struct flight *flight;
    struct body *body;
};

/* What is too large or too old for this cache is a plain miss. */
static int on_head(void *context, const struct object *head)
{
    struct arrival *arrival = context;
    struct cache *cache = arrival->cache;
    if (head->kind == OBJECT_DIRECTORY)
        return arrival->flight->is_pull ? -ENOENT : 0;
    if (head->size > min_u64(engine_setting(cache, EBBFS_SHARED_SIZE_LIMIT),
                             engine_setting(cache, EBBFS_COST_LIMIT)) ||
        head->expires <= clock_now())
        return -ENOENT;
    return engine_begin_value(cache, head->key, EBBFS_PLACE_BY_SIZE, NULL, &arrival->body);
}

static int on_piece(void *context, uint64_t offset, struct span bytes)
{
    const struct arrival *arrival = context;
    return engine_write(arrival->cache, arrival->body, offset, bytes.bytes, bytes.size);
}

/* The kernel made none of this, so it has to be told. What is new has its directory's owner. */
static void adopt_labels(struct cache *cache, struct node *node, const struct object *head,
                         uint64_t first_new_id)
{
    node->mode =
        (uint16_t)((node->mode & S_IFMT) | head->mode | (is_directory(node) ? S_IRWXU : 0));
    struct node *old = node->names->parent;
    while (old->id >= first_new_id)
        old = old->names->parent;
    for (struct node *made = node; made != old; made = made->names->parent) {
        made->uid = old->uid;
        made->gid = old->gid;
    }
    notify_entries(cache, old);
}

static int install_directory(struct cache *cache, const struct flight *flight,
                             const struct object *head, int64_t modified)
{
    HOLD_CACHE(cache);
    struct node *directory;
    int result = commit_throttle(cache);
    const uint64_t first_new_id = cache->index.next_node_id;
    if (result < 0 || !is_wanted(cache, head->key, flight->path) ||
        (result = make_path(cache, head->key, &directory)) < 0)
        return result;
    adopt_labels(cache, directory, head, first_new_id);
    directory->directory->shared_at = modified;
    directory->had_content = true; /* nobody here made it, so it may go as a leftover */
    leftover_update(&cache->eviction, directory);
    return 0;
}

/* A ttl that is set here counts from when the value was first written, not from its arrival. */
static int64_t expiry_by_own_ttl(struct cache *cache, struct node *value, const struct object *head)
{
    return time_after(head->written, inherited_ttl(&cache->eviction, value).duration);
}

static int start_life(struct cache *cache, struct node *value, const struct object *head)
{
    const int64_t expires = min_i64(head->expires, expiry_by_own_ttl(cache, value, head));
    if (expires == NEVER)
        return 0;
    if (expiry_set(&cache->index, value,
                   min_i64(timeline_from_wall(&cache->timeline, expires), expiry_of(value))) < 0) {
        evict_damaged(cache, value, "there is no memory for its ttl");
        return -ENOMEM;
    }
    return expires <= cache->time.wall ? -ENOENT : 0;
}

static int install_value(const struct arrival *arrival, const struct object *head, bool is_old)
{
    struct cache *cache = arrival->cache;
    struct body *body = arrival->body;
    struct node *value = body->node;
    auto_release struct blob *xattrs =
        head->xattrs.size > 0 ? blob_copy(head->xattrs.bytes, head->xattrs.size) : NULL;
    HOLD_BODY(body);
    __attribute__((cleanup(publication_free))) struct publication publication;
    int result = publication_prepare(cache, body, &publication);
    if (result < 0 || (head->xattrs.size > 0 && !xattrs))
        return result < 0 ? result : -ENOMEM;
    HOLD_CACHE(cache);
    if ((result = commit_throttle(cache)) < 0 ||
        (result = make_room_for_bulk(cache, bulk_of(head->xattrs.size))) < 0)
        return result;
    const uint64_t first_new_id = cache->index.next_node_id;
    if (!is_wanted(cache, head->key, arrival->flight->path))
        return -EEXIST;
    if ((result = place_value(cache, body, head->key, &(struct value_traits){.xattrs = xattrs})) <
        0)
        return result;
    adopt_labels(cache, value, head, first_new_id);
    value->mtime = head->mtime;
    value->ctime = min_i64(head->written, value->ctime);
    body->provisional = false;
    if ((result = publication_install(cache, body, &publication)) < 0)
        return result;
    cache->counters.writes--;
    /* A renewal would give everyone a ttl that is set only here. */
    if (!is_old || !value->to_upload || expiry_by_own_ttl(cache, value, head) < head->expires)
        outbox_settle(cache, value, true);
    if ((result = start_life(cache, value, head)) < 0)
        return result;
    cache->counters.shared_hits++;
    if (arrival->flight->is_pull)
        totals_add(&cache->shared->moved[JOB_PULL], (struct ebbfs_totals){1, head->size}, +1);
    return 0;
}

int fetch_from(struct shared_tier *tier, struct bucket *bucket, struct errand *errand,
               const struct flight *flight)
{
    struct arrival arrival = {.cache = tier->cache, .flight = flight};
    __attribute__((cleanup(object_reader_free))) struct object_reader reader = {
        .on_head = on_head, .on_piece = on_piece, .context = &arrival};
    int result = read_object(bucket, errand, OBJECT_VALUE, span_of(flight->key), &reader);
    const bool is_own = bucket == &tier->buckets[0];
    const int64_t modified = errand->modified ? errand->modified : clock_now();
    if (result == 0 && !arrival.body)
        result = install_directory(tier->cache, flight, &reader.head, is_own ? modified : 0);
    else if (result == 0)
        result =
            install_value(&arrival, &reader.head, is_own && clock_now() - modified > RENEWAL_AGE);
    if (arrival.body)
        engine_close_value(tier->cache, arrival.body, true);
    return result;
}
