/* Reading and removing whole values. */
#include <string.h>

#include "base/cleanup.h"
#include "base/safe_name.h"
#include "library/library.h"

const void *ebbfs_value_bytes(const struct ebbfs_value *value)
{
    return value ? blob_of(value)->bytes : NULL;
}

size_t ebbfs_value_size(const struct ebbfs_value *value)
{
    return blob_span(blob_of(value)).size;
}

struct ebbfs_value *ebbfs_value_retain(struct ebbfs_value *value)
{
    return value_of(blob_retain(blob_of(value)));
}

void ebbfs_value_release(struct ebbfs_value *value)
{
    blob_release(blob_of(value));
}

struct ebbfs_value *ebbfs_value_new(size_t size, void **bytes)
{
    struct blob *blob = bytes ? blob_new(size) : NULL;
    if (blob)
        *bytes = blob->bytes;
    return value_of(blob);
}

int ebbfs_key_for(const void *bytes, size_t size, char key[EBBFS_KEY_SIZE])
{
    _Static_assert(sizeof(struct safe_name) <= EBBFS_KEY_SIZE, "a safe name must fit");
    if (!key || (!bytes && size > 0))
        return -EINVAL;
    const struct safe_name name = safe_name((struct span){bytes ? bytes : "", size});
    memcpy(key, name.text, sizeof name.text);
    return 0;
}

int ebbfs_contains(struct ebbfs *cache, const char *key)
{
    struct ebbfs_info info;
    const int result = ebbfs_info(cache, key, &info, NULL);
    return result == 0 || result == -ENOENT ? result == 0 : result;
}

int run_codec(ebbfs_codec_fn *hook, void *context, struct span input, struct blob **output)
{
    struct ebbfs_value *made = NULL;
    const int result = hook(context, input.bytes, input.size, &made);
    if (result == 0 && made) {
        *output = blob_of(made);
        return 0;
    }
    ebbfs_value_release(made);
    return result < 0 ? result : -EINVAL;
}

int read_whole(struct ebbfs *cache, const struct opened *opened, struct blob **bytes)
{
    const struct codec *codec = &cache->options.codec;
    struct slice whole = {.blob = opened->bytes};
    int result = whole.blob ? 0 : engine_read(cache->engine, opened->body, 0, SIZE_MAX, &whole);
    if (result == -EIO) { /* damaged, and dropped by now */
        engine_count_misses(cache->engine, 1);
        result = -ENOENT;
    }
    if (result == 0 && !codec->decode)
        *bytes = blob_retain(whole.blob);
    else if (result == 0 &&
             (result = run_codec(codec->decode, codec->context, blob_span(whole.blob), bytes)) == 0)
        engine_keep_decoded(cache->engine, opened->body, *bytes);
    blob_release(whole.blob);
    engine_close_value(cache->engine, opened->body, false);
    return result;
}

int open_key(struct ebbfs *cache, struct span key, struct blob **bytes, struct opened *opened)
{
    const bool decodes = cache->options.codec.decode;
    const int result = engine_open_key(cache->engine, key, decodes, bytes, opened);
    if (result != -ENOENT || !shared_fetch_key(cache->engine, key))
        return result;
    engine_count_misses(cache->engine, UINT64_MAX); /* takes that miss back */
    return engine_open_key(cache->engine, key, decodes, bytes, opened);
}

int ebbfs_get(struct ebbfs *cache, const char *key, struct ebbfs_value **value)
{
    if (!value)
        return -EINVAL;
    struct span path;
    struct opened opened = {0};
    struct blob *bytes = NULL;
    int result = check_key(cache, key, &path);
    if (result == 0)
        result = open_key(cache, path, &bytes, &opened);
    if (result > 0)
        result = read_whole(cache, &opened, &bytes);
    *value = value_of(bytes);
    return result;
}

int ebbfs_remove(struct ebbfs *cache, const char *key)
{
    struct span path;
    const int result = check_key(cache, key, &path);
    return result < 0 ? result : engine_remove_key(cache->engine, path);
}

int ebbfs_remove_all(struct ebbfs *cache)
{
    const int result = check_cache(cache);
    if (result < 0)
        return result;
    engine_clear_at_once(cache->engine);
    return 0;
}

int check_keys(const struct ebbfs *cache, const char *const *keys, size_t count)
{
    struct span path;
    int result = keys || count == 0 ? check_cache(cache) : -EINVAL;
    for (size_t i = 0; i < count && result == 0; i++)
        result = check_key(cache, keys[i], &path);
    return result;
}

int64_t ebbfs_get_many(struct ebbfs *cache, const char *const *keys, size_t count,
                       struct ebbfs_value **values)
{
    int result = values || count == 0 ? check_keys(cache, keys, count) : -EINVAL;
    int64_t hits = 0;
    for (size_t i = 0; values && i < count; i++)
        values[i] = NULL;
    for (size_t i = 0; i < count && !is_failure(result); i++)
        hits += (result = ebbfs_get(cache, keys[i], &values[i])) == 0;
    if (!is_failure(result))
        return hits;
    for (size_t i = 0; values && i < count; i++)
        ebbfs_value_release(take(values[i]));
    return result;
}

int64_t ebbfs_remove_many(struct ebbfs *cache, const char *const *keys, size_t count)
{
    int result = check_keys(cache, keys, count);
    int64_t removed = 0;
    for (size_t i = 0; i < count && !is_failure(result); i++)
        removed += (result = ebbfs_remove(cache, keys[i])) == 0;
    return is_failure(result) ? result : removed;
}
