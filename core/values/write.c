/* Writing to a value: admission against the limits, and the edits themselves. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "eviction/filling.h"
#include "index/tree.h"
#include "state/losses.h"
#include "values/room.h"
#include "values/steps.h"

enum edit_kind {
    EDIT_WRITE,
    EDIT_RESIZE,
    EDIT_ALLOCATE,
    EDIT_PUNCH
};

struct edit {
    enum edit_kind kind;
    uint64_t offset;
    uint64_t size;
    const void *bytes;
    enum room room; /* why it got -ENOSPC */
};

static uint64_t size_after(const struct body *body, const struct edit *edit)
{
    const uint64_t end = edit->offset + edit->size;
    if (edit->kind == EDIT_RESIZE)
        return end;
    return edit->kind == EDIT_PUNCH ? body->size : max_u64(body->size, end);
}

static int admit(struct cache *cache, struct body *body, struct edit *edit)
{
    HOLD_CACHE(cache);
    struct node *value = body->node;
    const uint64_t size = size_after(body, edit);
    const int throttled = commit_throttle(cache);
    if (throttled < 0 && size >= body->size)
        return throttled;

    if (size > body->size &&
        (size > (body->threshold == EBBFS_NONE ? INLINE_CAP : VALUE_SIZE_LIMIT) ||
         (edit->kind != EDIT_WRITE && size > cache->settings[EBBFS_COST_LIMIT])))
        return -EFBIG;
    const enum room room = room_reserve(cache, body, size);
    if (room != ROOM_ENOUGH) {
        edit->room = room;
        return -ENOSPC;
    }
    if (edit->kind == EDIT_RESIZE && size == 0)
        body->draft = DRAFT_FRESH;
    else if (!is_dirty(body))
        body->draft = DRAFT_EDITED;
    ledger_draft_begun(cache->index.ledger, value);
    labels_will_change(value);
    value->mtime = value->ctime = cache->time.wall;
    cache_use(cache, value);
    return 0;
}

/* The published bytes are left alone, so they outlive a crash before the next publish. */
static void start_empty(struct cache *cache, struct body *body)
{
    draft_leave_file(cache, body);
    blob_replace(&body->bytes, NULL);
    body->owns_bytes = false;
}

static int make_room_in_memory(struct body *body, uint64_t size)
{
    if (body->owns_bytes && body->bytes->size >= size)
        return 0;
    struct blob *own;
    if (body->owns_bytes) {
        own = blob_resize(body->bytes, max_u64(size, min_u64(2 * body->size, body->threshold)));
    } else if ((own = blob_new(size)) && body->bytes) {
        memcpy(own->bytes, body->bytes->bytes, min_u64(body->size, size));
        blob_release(body->bytes);
    }
    if (!own)
        return -ENOMEM;
    body->bytes = own;
    body->owns_bytes = true;
    return 0;
}

static int edit_in_memory(struct body *body, const struct edit *edit)
{
    const uint64_t size = size_after(body, edit);
    const int result = make_room_in_memory(body, size);
    if (result < 0)
        return result;
    uint8_t *bytes = body->bytes->bytes;
    const uint64_t zeros_end = edit->kind == EDIT_WRITE ? edit->offset : size;
    if (zeros_end > body->size)
        memset(bytes + body->size, 0, zeros_end - body->size);
    if (edit->kind == EDIT_WRITE)
        memcpy(bytes + edit->offset, edit->bytes, edit->size);
    else if (edit->kind == EDIT_PUNCH)
        memset(bytes + edit->offset, 0, edit->size);
    return 0;
}

/* Copying a large value for each append or edit would be quadratic, so its file changes in place.
 * Recovery must then check it, and must know so before the first byte changes. It checks recent
 * files anyway, so only the first edit of a settled one waits for the disk. */
static int mark_in_place(struct cache *cache, struct body *body)
{
    HOLD_CACHE(cache);
    struct node *value = body->node;
    value->editing = true;
    node_changed(&cache->index, value);
    return value->names && value->written <= cache->settled_at ? commit_await(cache, COMMIT_DURABLE)
                                                               : 0;
}

static int prepare_file(struct cache *cache, struct body *body)
{
    int result = 0;
    if (!body_in_file(body)) {
        result = draft_move_to_file(cache, body);
    } else if (!body->new_file && !body->in_place) {
        if ((result = mark_in_place(cache, body)) == 0)
            result = value_file_resize(&body->file, body->size);
        body->in_place = result == 0;
    }
    if (result == 0) {
        blob_replace(&body->bytes, NULL);
        body->owns_bytes = false;
    }
    return result;
}

static int edit_in_file(struct cache *cache, struct body *body, const struct edit *edit)
{
    const int result = prepare_file(cache, body);
    if (result < 0)
        return result;
    switch (edit->kind) {
    case EDIT_WRITE:
        return value_file_write(&body->file, edit->offset, edit->bytes, edit->size);
    case EDIT_ALLOCATE:
        return value_file_allocate(&body->file, edit->offset, edit->size);
    case EDIT_PUNCH:
        return value_file_punch(&body->file, edit->offset, edit->size);
    case EDIT_RESIZE:
        break;
    }
    return value_file_resize(&body->file, edit->size);
}

/* One write's attempts to get room. Start with only `bytes` set. */
struct shortage {
    uint64_t bytes;
    uint32_t rounds;
    uint32_t fruitless_rounds;
};

/* After a write to a value file failed with ENOSPC: whether trying again is worth it. */
static bool space_relieve(struct cache *cache, struct shortage *shortage)
{
    struct disk disk;
    if (store_disk(&cache->store, &disk) < 0 || shortage->bytes > disk.size)
        return false;
    /* The first round only collects what is already on its way out. A later one that finds nothing
     * to evict still earns a retry: another writer's round may just have made room. */
    const bool evicted = shortage->rounds++ > 0 && evict_for_disk(cache, shortage->bytes);
    shortage->fruitless_rounds = evicted ? 0 : shortage->fruitless_rounds + 1;
    if (shortage->fruitless_rounds > 2)
        return false;
    HOLD_CACHE(cache);
    (void)commit_await(cache, COMMIT_SHRINK); /* the retry tells whether it helped */
    return true;
}

static int apply(struct cache *cache, struct body *body, struct edit *edit)
{
    edit->room = ROOM_DISK_FULL;
    int result = admit(cache, body, edit);
    if (result < 0)
        return result;
    const uint64_t size = size_after(body, edit);
    if (edit->kind == EDIT_RESIZE && size == 0) {
        start_empty(cache, body);
    } else if (!body_in_file(body) && size <= body->threshold) {
        result = edit_in_memory(body, edit);
    } else {
        struct shortage shortage = {.bytes = edit->kind == EDIT_RESIZE ? 0 : edit->size};
        do
            result = edit_in_file(cache, body, edit);
        while (result == -ENOSPC && space_relieve(cache, &shortage));
    }
    if (result == 0)
        body->size = size;
    body_limit_memory(cache, body);
    return body_check_damage(cache, body, result, -EIO);
}

int draft_resize(struct cache *cache, struct body *body, uint64_t size)
{
    return apply(cache, body, &(struct edit){.kind = EDIT_RESIZE, .size = size});
}

static int apply_locked(struct cache *cache, struct body *body, struct edit *edit)
{
    HOLD_BODY(body);
    if (edit->kind == EDIT_PUNCH &&
        (edit->size = min_u64(edit->size, excess(body->size, edit->offset))) == 0)
        return 0;
    return apply(cache, body, edit);
}

static bool await_room(struct cache *cache, const struct body *body, enum room room,
                       int64_t *deadline)
{
    HOLD_CACHE(cache);
    return room_await(cache, room, room_unit_of(cache, body), deadline);
}

static void give_up(struct cache *cache, struct body *body, const struct edit *edit, int error)
{
    HOLD_BODY(body);
    HOLD_CACHE(cache);
    const bool spoils = edit->kind == EDIT_WRITE && body->draft == DRAFT_FRESH;
    if (spoils)
        body->draft = DRAFT_SPOILED;
    if (error == -ENOSPC)
        room_refuse(cache, edit->room, room_unit_of(cache, body), show_key(body->node).text);
    else if (spoils)
        filling_break(&cache->eviction, room_unit_of(cache, body));
}

/* close() returns before we hear of it, so a write can be refused for room that an earlier, closed
 * value is about to give up. A refusal therefore waits for such closes and tries again. It waits
 * without the body's lock, which one of them may need. */
static int perform(struct cache *cache, struct body *body, struct edit edit)
{
    if (edit.offset > VALUE_SIZE_LIMIT + 1 || edit.size > INT64_MAX)
        edit = (struct edit){.kind = edit.kind, .offset = VALUE_SIZE_LIMIT + 1};
    int result = apply_locked(cache, body, &edit);
    if (result == -ENOSPC && cache->observer.await_closes) {
        cache->observer.await_closes(cache->observer.context);
        result = apply_locked(cache, body, &edit);
    }
    for (int64_t deadline = 0; result == -ENOSPC && await_room(cache, body, edit.room, &deadline);)
        result = apply_locked(cache, body, &edit);
    if (result < 0)
        give_up(cache, body, &edit, result);
    return result;
}

int engine_write(struct cache *cache, struct body *body, uint64_t offset, const void *bytes,
                 size_t size)
{
    const struct edit edit = {.kind = EDIT_WRITE, .offset = offset, .size = size, .bytes = bytes};
    return size == 0 ? 0 : perform(cache, body, edit);
}

int engine_truncate(struct cache *cache, struct body *body, uint64_t size)
{
    return perform(cache, body, (struct edit){.kind = EDIT_RESIZE, .size = size});
}

int engine_allocate(struct cache *cache, struct body *body, int mode, uint64_t offset,
                    uint64_t size)
{
    const int zeroing = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE;
    if (mode & ~(zeroing | FALLOC_FL_KEEP_SIZE))
        return -EOPNOTSUPP;
    /* Blocks past the end would take disk space that no limit counts, so none are reserved. */
    struct edit edit = {.kind = EDIT_ALLOCATE, .offset = offset, .size = size};
    const int result = mode & FALLOC_FL_KEEP_SIZE ? 0 : perform(cache, body, edit);
    edit.kind = EDIT_PUNCH;
    return result == 0 && (mode & zeroing) ? perform(cache, body, edit) : result;
}

void engine_set_provisional(struct body *body, bool provisional)
{
    HOLD_BODY(body);
    body->provisional = provisional;
}
