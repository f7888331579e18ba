/* `push` and `pull`.
 *
 * A fresh cache would fetch its keys one round trip after another, as its tools ask for them. So a
 * push records which keys a job used, and the next job pulls those many at a time. A record's
 * content is, for each key from the most recently used on, its size in decimal, a space, the key
 * and a NUL. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "disk/value_file.h"
#include "index/key.h"
#include "index/sums.h"
#include "index/tree.h"
#include "shared/tier.h"
#include "state/shareable.h"

#define RECORD_LIMIT (64 * MIB)

static int check_name(const char *name, struct ebbfs_error *error)
{
    return name[0] && strlen(name) <= NAME_LIMIT
               ? 0
               : fail(error, -EINVAL, "a record's name has from 1 to 255 bytes");
}

static bool writes(const struct shared_tier *tier)
{
    return tier->buckets[0].url[0] && tier->cache->settings[EBBFS_SHARED_MODE];
}

/* Go, for one, is content to `stat` most of what it needs. */
static bool was_used(const struct cache *cache, const struct node *node)
{
    return is_value(node) && node->linked && is_published(node) &&
           (node->looked >= cache->mounted_at ||
            (node->used >= cache->mounted_at && !node->is_pulled));
}

static void hurry(struct shared_tier *tier)
{
    sweep_for_uploads(tier);
    tier->failed_uploads = 0;
    tier->hurry_until = tier->cache->outbox.posted;
    pthread_cond_signal(&tier->cache->outbox.wake);
}

int shared_begin_push(struct cache *cache, bool is_thorough, struct ebbfs_error *error)
{
    auto_stay struct stay stay;
    int result = stay_begin(cache, &stay, error);
    if (result < 0 || (is_thorough && (result = shared_probe(cache, error)) < 0))
        return result;
    HOLD_CACHE(cache);
    if (!writes(stay.tier))
        return 0;
    if (is_thorough)
        bucket_forgive_writes(&stay.tier->buckets[0]);
    for (uint32_t slot = 0; is_thorough && slot < cache->index.pool.slots; slot++) {
        struct node *node = pool_at(&cache->index.pool, slot);
        if (was_used(cache, node) && !node->is_shared && !node->to_upload)
            outbox_offer(cache, node);
    }
    hurry(stay.tier);
    return 0;
}

static uint64_t left_of(const struct shared_tier *tier, enum shared_job job)
{
    if (job == JOB_PULL)
        return tier->pull.left;
    uint64_t left = excess(tier->hurry_until, tier->cache->outbox.taken);
    for (uint32_t i = 0; i < tier->started; i++)
        left += tier->workers[i].parcel != 0 && tier->workers[i].parcel <= tier->hurry_until;
    return left;
}

int shared_await(struct cache *cache, enum shared_job job, uint64_t patience,
                 struct shared_progress *progress, struct ebbfs_error *error)
{
    auto_stay struct stay stay;
    const int result = stay_begin(cache, &stay, error);
    if (result < 0)
        return result;
    struct shared_tier *tier = stay.tier;
    const int64_t deadline = time_after(clock_steady(), patience);
    HOLD_CACHE(cache);
    while (left_of(tier, job) > 0 && !tier->is_stopping && clock_steady() < deadline)
        cache_wait(cache, &tier->progress, &deadline);
    *progress = (struct shared_progress){left_of(tier, job), tier->moved[job]};
    if (tier->is_stopping)
        return fail(error, -ECANCELED, "the shared tier was changed meanwhile");
    if (job == JOB_PUSH && progress->left == 0 && tier->failed_uploads > 0)
        return fail(error, -EIO, "%s; not uploaded: %" PRIu64, tier->upload_problem.message,
                    tier->failed_uploads);
    return 0;
}

void shared_finish_uploads(struct cache *cache)
{
    if (shared_begin_push(cache, false, NULL) == 0)
        (void)shared_await(cache, JOB_PUSH, EBBFS_NONE, &(struct shared_progress){0}, NULL);
}

static int64_t list_used_keys(struct cache *cache, struct buffer *record)
{
    HOLD_CACHE(cache);
    int64_t count = 0;
    const struct link *order = &cache->eviction.order.nodes;
    for (struct link *at = order->prev; at != order && record->size < RECORD_LIMIT - MIB;
         at = at->prev) {
        const struct node *value = order_node(at);
        if (!was_used(cache, value) || !(value->is_shared || value->to_upload))
            continue;
        names_each (name, value) {
            if (!may_share(cache, name))
                continue;
            buffer_printf(record, "%" PRIu64 " ", value->size);
            tree_path(name, record);
            buffer_append(record, "", 1);
            count++;
        }
    }
    return record->failed ? -ENOMEM : count;
}

static int get_piece(void *record, uint64_t offset, size_t size, struct span *bytes)
{
    *bytes = (struct span){((const struct buffer *)record)->bytes + offset, size};
    return 0;
}

int64_t shared_record(struct cache *cache, const char *name, struct ebbfs_error *error)
{
    auto_stay struct stay stay;
    int result = stay_begin(cache, &stay, error);
    if (result < 0 || (result = check_name(name, error)) < 0)
        return result;
    if (!stay.tier->buckets[0].url[0] || !engine_setting(cache, EBBFS_SHARED_MODE))
        return 0;
    auto_buffer struct buffer record = {0};
    const int64_t count = list_used_keys(cache, &record);
    if (count < 0)
        return fail(error, count, "out of memory");
    const struct object head = {.kind = OBJECT_RECORD,
                                .size = record.size,
                                .written = max_i64(clock_now(), 0),
                                .expires = NEVER,
                                .key = span_of(name)};
    struct object_writer writer = {.get_piece = get_piece, .context = &record};
    result = write_object(&stay.tier->buckets[0], &stay.errand, &head, &writer);
    object_writer_free(&writer);
    return result < 0 ? fail(error, result, "%s", stay.errand.error.message) : count;
}

static int on_head(void *record, const struct object *head)
{
    buffer_cut(record, 0);
    return head->size > RECORD_LIMIT ? -EBADMSG : 0;
}

static int on_piece(void *record, uint64_t offset, struct span bytes)
{
    (void)offset;
    buffer_append(record, bytes.bytes, bytes.size);
    return ((const struct buffer *)record)->failed ? -ENOMEM : 0;
}

static int read_record(struct stay *stay, const char *name, struct buffer *record,
                       struct ebbfs_error *error)
{
    int outcome = 0;
    for (size_t i = 0; i < BUCKETS; i++) {
        struct bucket *bucket = &stay->tier->buckets[i];
        struct object_reader reader = {.on_head = on_head, .on_piece = on_piece, .context = record};
        if (bucket_is_down(bucket))
            (void)bucket_probe(bucket, &stay->errand);
        const int result = bucket->url[0] ? read_object(bucket, &stay->errand, OBJECT_RECORD,
                                                        span_of(name), &reader)
                                          : -ENOENT;
        object_reader_free(&reader);
        if (result == 0)
            return 0;
        buffer_cut(record, 0);
        if (result != -ENOENT)
            outcome = fail(error, result, "%s", stay->errand.error.message);
    }
    return outcome;
}

int shared_begin_pull(struct cache *cache, const char *name, struct ebbfs_error *error)
{
    auto_stay struct stay stay;
    auto_buffer struct buffer record = {0};
    int result = stay_begin(cache, &stay, error);
    if (result < 0 || (result = check_name(name, error)) < 0 ||
        (result = read_record(&stay, name, &record, error)) < 0)
        return result;
    uint64_t count = 0;
    while (record.size > 0 && record.bytes[record.size - 1] != '\0')
        record.size--;
    for (size_t i = 0; i < record.size; i++)
        count += record.bytes[i] == '\0';
    HOLD_CACHE(cache);
    struct pull *pull = &stay.tier->pull;
    if (record.size > 0 && !buffer_reserve(&pull->record, record.size))
        return fail(error, -ENOMEM, "out of memory");
    buffer_append(&pull->record, buffer_text(&record), record.size);
    pull->left += count;
    return 0;
}

/* A pull evicts nothing. */
static bool fits(const struct shared_tier *tier, uint64_t size)
{
    const struct cache *cache = tier->cache;
    const struct ebbfs_totals there = cache->index.totals;
    return there.count + tier->pull.flying.count < cache->settings[EBBFS_COUNT_LIMIT] &&
           size <= excess(cache->settings[EBBFS_COST_LIMIT], there.cost + tier->pull.flying.cost) &&
           size <= VALUE_SIZE_LIMIT;
}

void pull_more(struct shared_tier *tier)
{
    struct pull *pull = &tier->pull;
    for (int turns = 0; pull->position < pull->record.size && pull->flying.count < PULL_LIMIT;
         turns++) {
        const char *entry = pull->record.bytes + pull->position;
        pull->position += strlen(entry) + 1;
        char *end;
        const uint64_t size = strtoull(entry, &end, 10);
        const struct span key = span_of(end + (*end == ' '));
        struct flight *flight =
            *end == ' ' && key_check(key) == 0 && fits(tier, size) ? flight_for(tier, key) : NULL;
        if (flight && !flight->is_pull && list_is_empty(&flight->askers) && !flight->is_started) {
            flight->is_pull = true;
            flight->size = size;
            totals_add(&pull->flying, (struct ebbfs_totals){1, size}, +1);
        } else if (--pull->left == 0) {
            pthread_cond_broadcast(&tier->progress);
        }
        if (turns % 1024 == 1023)
            cache_yield(tier->cache);
    }
    if (pull->position == pull->record.size) {
        buffer_free(&pull->record);
        pull->position = 0;
    }
}
