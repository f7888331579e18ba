#include "cache/fetch.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "cache/body.h"
#include "cache/evict.h"
#include "index/resident.h"

/* Up to this size an open verifies the whole value, so that damage is a miss and never a read
 * that fails halfway. Above it, that would make opening too slow. */
#define VERIFY_AT_OPEN (8 * MIB)

void source_init(struct source *source, const struct node *value)
{
    const struct file_ref *file = file_of(value);
    source->key = (struct data_key){value->id, value->written};
    source->size = value->size;
    source->unsaved_sums = file ? blob_retain(file->unsaved_sums) : NULL;
    source->file_name[0] = '\0';
    if (file)
        memcpy(source->file_name, file->name, strlen(file->name) + 1);
}

void source_free(struct source *source)
{
    blob_release(source->unsaved_sums);
}

int source_read_inline(const struct cache *cache, const struct source *source, struct blob **bytes)
{
    if (source->size == 0)
        return (*bytes = blob_new(0)) ? 0 : -ENOMEM;
    const int result = manifest_get_data(cache->manifest, source->key, bytes);
    if (result < 0 || (*bytes)->size == source->size)
        return result;
    blob_replace(bytes, NULL);
    return -EBADMSG;
}

int source_open_file(const struct cache *cache, const struct source *source,
                     struct value_file *file)
{
    auto_release struct blob *sums = blob_retain(source->unsaved_sums);
    const int result = sums ? 0 : manifest_get_data(cache->manifest, source->key, &sums);
    if (result < 0)
        return result;
    return value_file_open(file, cache->store.files_fd, source->file_name, source->size, sums);
}

int source_verify(const struct cache *cache, const struct source *source, bool from_disk)
{
    if (!source->file_name[0]) {
        auto_release struct blob *bytes = NULL;
        return source_read_inline(cache, source, &bytes);
    }
    __attribute__((cleanup(value_file_close))) struct value_file file = VALUE_FILE_CLOSED;
    const int result = source_open_file(cache, source, &file);
    if (result < 0)
        return result;
    if (from_disk && (fdatasync(file.fd) < 0 || posix_fadvise(file.fd, 0, 0, POSIX_FADV_DONTNEED)))
        return -EBADMSG;
    return value_file_verify(&file);
}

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
    if (body->dirty)
        return 0;
    __attribute__((cleanup(source_free))) struct source source;
    cache_lock(cache);
    const bool gone = body->node->gone;
    const bool fits_memory = resident_fits(memory_limits(cache), body->size);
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
