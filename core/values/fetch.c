/* Bringing a published value in from the disk tier. */
#include <errno.h>

#include "commit/source.h"
#include "state/losses.h"
#include "values/steps.h"

/* Up to this size an open verifies the whole value, so that damage is a miss and never a read
 * that fails halfway. Above it, that would make opening too slow. */
#define VERIFY_AT_OPEN (8 * MIB)

static int fetch_file(const struct cache *cache, struct body *body, const struct source *source,
                      uint32_t flags, bool fits_memory)
{
    const bool needs_file = !body->bytes || (flags & OPEN_WRITE);
    int result =
        needs_file && !body_in_file(body) ? source_open_file(cache, source, &body->file) : 0;
    if (result < 0 || body->bytes || !(flags & OPEN_READ))
        return result;

    if (fits_memory) {
        struct slice whole = {0};
        result = value_file_read(&body->file, 0, source->size, &whole);
        body->bytes = whole.blob;
    } else if (source->size <= VERIFY_AT_OPEN && !body->verified) {
        result = value_file_verify(&body->file);
        body->verified = result == 0;
    }
    return result;
}

int body_fetch(struct cache *cache, struct body *body, uint32_t flags)
{
    if (is_dirty(body))
        return 0;
    __attribute__((cleanup(source_free))) struct source source;
    cache_lock(cache);
    const bool gone = is_gone(body->node);
    const bool fits_memory = tier_fits(&cache->memory, body->size);
    source_init(&source, body->node);
    if (!body->bytes && (flags & OPEN_READ))
        body->bytes = blob_retain(body->node->bytes);
    cache_unlock(cache);

    if (gone)
        return -ESTALE;
    if (source.file_name[0])
        return fetch_file(cache, body, &source, flags, fits_memory);
    return body->bytes || body_in_file(body) ? 0 : source_read_inline(cache, &source, &body->bytes);
}

int body_check_damage(struct cache *cache, struct body *body, int result, int instead)
{
    if (result != -EBADMSG)
        return result;
    HOLD_CACHE(cache);
    evict_damaged(cache, body->node, "its bytes in the store are damaged or missing");
    return instead;
}
