/* Where an open value's bytes are: in RAM, or in a file of the store. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "commit/committer.h"
#include "values/steps.h"

#define ALWAYS_HELD (20 * KIB)
#define HELD_LIMIT (16 * MIB)

void draft_leave_file(struct cache *cache, struct body *body)
{
    if (body->new_file) {
        HOLD_CACHE(cache);
        body->new_file->size = body->file.size;
        index_doom_file(&cache->index, take(body->new_file));
    }
    value_file_close(&body->file);
}

static int create_file(struct cache *cache, struct body *body)
{
    char name[NAME_LIMIT + 1];
    int result;
    do {
        snprintf(name, sizeof name, "%08" PRIx64 "%s%s", cache->next_file++,
                 body->file_suffix ? "." : "", body->file_suffix ? body->file_suffix : "");
        body->new_file = file_ref_new(span_of(name));
        result =
            body->new_file ? value_file_create(&body->file, cache->store.files_fd, name) : -ENOMEM;
        if (result < 0)
            file_ref_free(take(body->new_file));
    } while (result == -EEXIST);
    return result;
}

int draft_move_to_file(struct cache *cache, struct body *body)
{
    int result = create_file(cache, body);
    if (result == -ENOENT) { /* the store was deleted, and a commit makes it again */
        (void)engine_commit(cache, false);
        result = create_file(cache, body);
    }
    if (result == 0 && body->size > 0)
        result = value_file_write(&body->file, 0, body->bytes->bytes, body->size);
    if (result < 0)
        draft_leave_file(cache, body);
    return result;
}

bool body_may_hold(struct cache *cache, struct body *body, uint64_t size)
{
    const uint64_t wanted = size > ALWAYS_HELD ? size : 0;
    if (wanted == body->held)
        return true;
    const uint64_t others =
        atomic_fetch_add(&cache->held_by_bodies, wanted - body->held) - body->held;
    const bool fits = others + wanted <= HELD_LIMIT || wanted == 0;
    if (!fits)
        cache->held_by_bodies -= wanted;
    body->held = fits ? wanted : 0;
    return fits;
}

/* If no file can be had, the bytes stay: a reader matters more than the bound. */
void body_limit_memory(struct cache *cache, struct body *body)
{
    if (body_may_hold(cache, body, blob_span(body->bytes).size))
        return;
    int result = body_in_file(body) ? 0 : body_fetch(cache, body, OPEN_WRITE);
    if (result == 0 && !body_in_file(body))
        result = draft_move_to_file(cache, body);
    if (result == 0) {
        blob_replace(&body->bytes, NULL);
        body->owns_bytes = false;
    }
}
