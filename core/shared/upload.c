/* Sending values to the shared tier.
 *
 * A value is read as it was last published, without being opened, so an upload is no use and keeps
 * nothing from being evicted. If it changes meanwhile, it is on the queue again by the end. */
#include <errno.h>

#include "commit/source.h"
#include "index/key.h"
#include "index/path_hash.h"
#include "index/sums.h"
#include "index/tree.h"
#include "shared/tier.h"
#include "state/body.h"
#include "state/shareable.h"

#define SWEEP_INTERVAL (10 * SECOND)

static int64_t give_object(void *writer, uint64_t offset, void *out, size_t room)
{
    return object_write(writer, offset, out, room);
}

int write_object(struct bucket *bucket, struct errand *errand, const struct object *head,
                 struct object_writer *writer)
{
    const int result = object_write_begin(writer, head);
    errand->is_our_fault = result < 0;
    if (result < 0)
        return fail(&errand->error, result, "cannot read '%s': %s", text_show(head->key).text,
                    strerror(-result));
    return bucket_put(bucket, errand, object_name(head->kind, head->key).text,
                      &(struct payload){give_object, writer, 0, writer->size});
}

struct content {
    const struct cache *cache;
    struct source source;
    struct blob *bytes; /* all of them, or else the last piece that was read from `file` */
    struct value_file file;
    bool refuses_database;
};

static void content_free(struct content *content)
{
    source_free(&content->source);
    blob_release(content->bytes);
    value_file_close(&content->file);
}

static int read_piece(struct content *content, uint64_t offset, size_t size, struct span *bytes)
{
    int result = 0;
    if (!content->bytes && content->file.fd < 0) {
        result = content->source.file_name[0]
                     ? source_open_file(content->cache, &content->source, &content->file)
                     : source_read_inline(content->cache, &content->source, &content->bytes);
    }
    struct slice slice = {0};
    if (result < 0 || (content->file.fd >= 0 &&
                       (result = value_file_read(&content->file, offset, size, &slice)) < 0))
        return result;
    if (slice.blob)
        blob_replace(&content->bytes, slice.blob);
    *bytes = (struct span){
        (const char *)(slice.blob ? slice.bytes : content->bytes->bytes + offset), size};
    return 0;
}

/* A database can have any name. */
static int get_piece(void *context, uint64_t offset, size_t size, struct span *bytes)
{
    static const char sqlite[] = "SQLite format 3";
    struct content *content = context;
    const int result = read_piece(content, offset, size, bytes);
    const bool is_database = result == 0 && offset == 0 && size >= sizeof sqlite &&
                             memcmp(bytes->bytes, sqlite, sizeof sqlite) == 0;
    return is_database && content->refuses_database ? -EPERM : result;
}

/* These need the lock, and let go of it. */
static int send_object(struct shared_tier *tier, struct errand *errand, const struct name *name,
                       struct object head, struct content *content)
{
    auto_buffer struct buffer key = {0};
    tree_path(name, &key);
    head.key = (struct span){buffer_text(&key), key.size};
    errand->is_our_fault = true;
    if (key.failed || key.size > KEY_LIMIT)
        return key.failed ? -ENOMEM : -EPERM;
    struct object_writer writer = {.get_piece = get_piece, .context = content};
    cache_unlock(tier->cache);
    const int result = write_object(&tier->buckets[0], errand, &head, &writer);
    object_writer_free(&writer);
    cache_lock(tier->cache);
    return result;
}

/* The kernel walks a path one name at a time, so another mount must find each directory on it. */
static int send_directory(struct shared_tier *tier, struct errand *errand, struct node *directory)
{
    struct cache *cache = tier->cache;
    const handle_t handle = handle_of(directory);
    const struct object head = {.kind = OBJECT_DIRECTORY,
                                .mode = directory->mode,
                                .written = max_i64(cache->time.wall, 0),
                                .expires = NEVER};
    directory->directory->shared_at = cache->time.wall; /* so that the other threads leave it */
    const int result = send_object(tier, errand, directory->names, head, NULL);
    if (result < 0 && (directory = cache_node(cache, handle)))
        directory->directory->shared_at = 0; /* it goes again with this thread's value */
    return result;
}

static int send_value(struct shared_tier *tier, struct errand *errand, const struct name *name)
{
    struct cache *cache = tier->cache;
    const struct node *value = name->node;
    auto_release struct blob *xattrs = value->extras ? blob_retain(value->extras->xattrs) : NULL;
    const int64_t written = timeline_to_wall(&cache->timeline, value->written);
    const struct object head = {.kind = OBJECT_VALUE,
                                .mode = value->mode,
                                .size = value->size,
                                .written = max_i64(min_i64(written, value->ctime), 0),
                                .mtime = value->mtime,
                                .expires = timeline_to_wall(&cache->timeline, expiry_of(value)),
                                .xattrs = blob_span(xattrs)};
    __attribute__((cleanup(content_free))) struct content content = {
        .cache = cache,
        .bytes = blob_retain(value->bytes),
        .file = VALUE_FILE_CLOSED,
        .refuses_database = !sharing_rule(cache, name)};
    source_init(&content.source, value);
    return send_object(tier, errand, name, head, &content);
}

static struct node *first_unsent_directory(const struct cache *cache, const struct name *name)
{
    struct node *first = NULL;
    for (struct node *above = name->parent; above->names; above = parent_of(above))
        first = cache->time.wall - above->directory->shared_at > RENEWAL_AGE ? above : first;
    return first;
}

/* The value, unless it is on the queue again or will be. */
static struct node *still_due(const struct cache *cache, handle_t handle)
{
    struct node *value = cache_node(cache, handle);
    return value && value->linked && value->to_upload && !value->queued && !is_being_written(value)
               ? value
               : NULL;
}

static const struct name *shareable_name(const struct cache *cache, const struct node *value,
                                         uint32_t skipped)
{
    names_each (name, value) {
        if (may_share(cache, name) && skipped-- == 0)
            return name;
    }
    return NULL;
}

static void note_failure(struct shared_tier *tier, const struct ebbfs_error *error)
{
    tier->failed_uploads++;
    tier->upload_problem = *error;
}

static void upload(struct worker *worker, handle_t handle)
{
    struct shared_tier *tier = worker->tier;
    struct cache *cache = tier->cache;
    struct errand errand = errand_for(tier, worker->client);
    uint32_t sent = 0;
    int result = 0;
    struct node *value;
    for (const struct name *name; (value = still_due(cache, handle)) && result == 0 &&
                                  (name = shareable_name(cache, value, sent));) {
        struct node *directory = first_unsent_directory(cache, name);
        const struct ebbfs_totals one = {1, value->size};
        if (directory) {
            result = send_directory(tier, &errand, directory);
        } else if ((result = send_value(tier, &errand, name)) == 0) {
            sent++;
            cache->counters.uploads++;
            totals_add(&tier->moved[JOB_PUSH], one, +1);
        }
    }
    /* A value that cannot be read has changed or gone, or will be found damaged by its next reader.
     */
    const bool is_hopeless =
        result == -EFBIG || (errand.is_our_fault && (result == -EBADMSG || result == -EPERM));
    if (result < 0 && (!errand.is_our_fault || !is_hopeless)) {
        cache->counters.shared_errors += !errand.is_our_fault;
        note_failure(tier, &errand.error);
    }
    cache->outbox.dropped += value && is_hopeless && result != -EPERM;
    if (value && (result == 0 || is_hopeless))
        outbox_settle(cache, value, result == 0 && sent > 0);
}

void sweep_for_uploads(struct shared_tier *tier)
{
    struct cache *cache = tier->cache;
    tier->next_sweep = clock_steady() + SWEEP_INTERVAL;
    for (uint32_t slot = 0; cache->index.to_upload > 0 && slot < cache->index.pool.slots; slot++) {
        struct node *value = pool_at(&cache->index.pool, slot);
        bool is_under_way = false;
        for (uint32_t i = 0; value->to_upload && i < tier->started; i++)
            is_under_way |=
                tier->workers[i].parcel != 0 && tier->workers[i].value == handle_of(value);
        if (value->to_upload && value->linked && !is_under_way)
            outbox_post(cache, value);
    }
}

/* Two uploads of one key, or of one value, must not overtake each other. */
static bool is_key_busy(const struct shared_tier *tier, const struct parcel *parcel, uint64_t *path)
{
    const struct node *value = cache_node(tier->cache, parcel->value);
    *path = value && value->names ? path_hash(&tier->cache->index, value->names) : 0;
    for (uint32_t i = 0; i < tier->started; i++) {
        const struct worker *other = &tier->workers[i];
        if (other->parcel != 0 && (other->path == *path || other->value == parcel->value))
            return true;
    }
    return false;
}

/* While the server is down the queue is emptied, so that it cannot grow without end. */
static void give_up_queue(struct shared_tier *tier, bool is_failure)
{
    struct ebbfs_error problem = {""};
    bucket_describe_problem(&tier->buckets[0], &problem);
    uint64_t path;
    for (const struct parcel *parcel;
         (parcel = outbox_peek(&tier->cache->outbox)) && !is_key_busy(tier, parcel, &path);) {
        if (outbox_take(tier->cache) && is_failure)
            note_failure(tier, &problem);
    }
    tier->next_sweep = 0;
    pthread_cond_broadcast(&tier->progress);
}

/* The next value that is due, which it takes off the queue. */
static struct node *take_due(struct worker *worker, int64_t *wake)
{
    struct shared_tier *tier = worker->tier;
    struct cache *cache = tier->cache;
    for (const struct parcel *parcel;
         tier->uploading < UPLOAD_LIMIT && (parcel = outbox_peek(&cache->outbox));) {
        const bool hurries = cache->outbox.taken < tier->hurry_until;
        if (!hurries && parcel->due > clock_steady()) {
            *wake = min_i64(*wake, parcel->due);
            return NULL;
        }
        if (is_key_busy(tier, parcel, &worker->path))
            return NULL;
        struct node *value = outbox_take(cache);
        if (value && (hurries || cache->time.now - value->written >= REST_BEFORE_UPLOAD))
            return value;
        if (value)
            outbox_post(cache, value);
        pthread_cond_broadcast(&tier->progress);
    }
    return NULL;
}

bool upload_next(struct worker *worker, int64_t *wake)
{
    struct shared_tier *tier = worker->tier;
    struct cache *cache = tier->cache;
    const bool writes = tier->buckets[0].url[0] && cache->settings[EBBFS_SHARED_MODE];
    const int64_t write_time = writes ? bucket_write_time(&tier->buckets[0]) : NEVER;
    if (write_time > clock_steady()) {
        give_up_queue(tier, writes);
        *wake = min_i64(*wake, write_time);
        return false;
    }
    if (!outbox_peek(&cache->outbox) && tier->uploading == 0 && cache->index.to_upload > 0) {
        if (tier->next_sweep <= clock_steady())
            sweep_for_uploads(tier);
        *wake = min_i64(*wake, tier->next_sweep);
    }
    const struct node *value = take_due(worker, wake);
    if (!value)
        return false;
    worker->parcel = cache->outbox.taken;
    worker->value = handle_of(value);
    tier->uploading++;
    call_next_worker(tier);
    upload(worker, worker->value);
    tier->uploading--;
    worker->parcel = 0;
    pthread_cond_broadcast(&tier->progress);
    return true;
}
