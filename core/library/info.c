/* What is known about values: info, extended data, and their order. */
#include <stdio.h>

#include "base/cleanup.h"
#include "index/xattrs.h"
#include "library/library.h"

#define USER_PREFIX "user."

struct ebbfs_iterator {
    struct ebbfs *cache;
    struct listing *listing;
    struct buffer key;
};

static int describe_key(struct cache *engine, struct span key, struct ebbfs_info *info,
                        struct blob **xattrs)
{
    const int result = engine_describe_key(engine, key, info, xattrs);
    return result == -ENOENT && shared_fetch_key(engine, key)
               ? engine_describe_key(engine, key, info, xattrs)
               : result;
}

int ebbfs_info(struct ebbfs *cache, const char *key, struct ebbfs_info *info,
               struct ebbfs_extended **extended)
{
    struct span path;
    struct blob *xattrs = NULL;
    int result = info ? check_key(cache, key, &path) : -EINVAL;
    if (info)
        *info = (struct ebbfs_info){0};
    if (result == 0)
        result = describe_key(cache->engine, path, info, extended ? &xattrs : NULL);
    if (extended)
        *extended = (struct ebbfs_extended *)xattrs;
    return result;
}

int64_t ebbfs_info_many(struct ebbfs *cache, const char *const *keys, size_t count,
                        struct ebbfs_info *infos, struct ebbfs_extended **extended)
{
    const int result = infos || count == 0 ? check_keys(cache, keys, count) : -EINVAL;
    int64_t found = 0;
    for (size_t i = 0; i < count && result == 0; i++)
        found += ebbfs_info(cache, keys[i], &infos[i], extended ? &extended[i] : NULL) == 0;
    return result < 0 ? result : found;
}

int ebbfs_extended_at(const struct ebbfs_extended *extended, size_t position,
                      struct ebbfs_extended_entry *entry)
{
    if (!entry)
        return -EINVAL;
    struct xattr xattr;
    for (struct span rest = blob_span(blob_of(extended)); xattrs_next(&rest, &xattr); position--) {
        if (position > 0)
            continue;
        const struct span name =
            span_skip(xattr.name, min_u64(xattr.name.size, strlen(USER_PREFIX)));
        *entry =
            (struct ebbfs_extended_entry){.bytes = xattr.value.bytes, .size = xattr.value.size};
        memcpy(entry->name, name.bytes, name.size);
        return 1;
    }
    return 0;
}

void ebbfs_extended_release(struct ebbfs_extended *extended)
{
    blob_release(blob_of(extended));
}

int xattr_name_for(const char *name, struct xattr_name *xattr)
{
    if (!name || !name[0] || strncmp(name, "ebbfs.", strlen("ebbfs.")) == 0)
        return -EINVAL;
    const int length = snprintf(xattr->text, sizeof xattr->text, USER_PREFIX "%s", name);
    return (size_t)length < sizeof xattr->text ? 0 : -ERANGE;
}

int ebbfs_get_extended(struct ebbfs *cache, const char *key, const char *name,
                       struct ebbfs_value **value)
{
    if (!value)
        return -EINVAL;
    *value = NULL;
    struct xattr_name xattr;
    struct ebbfs_info info;
    struct span path;
    auto_release struct blob *xattrs = NULL;
    int result = check_key(cache, key, &path);
    if (result < 0 || (result = xattr_name_for(name, &xattr)) < 0 ||
        (result = describe_key(cache->engine, path, &info, &xattrs)) < 0)
        return result;
    struct span found;
    if (!xattrs_find(xattrs, span_of(xattr.text), &found))
        return -ENODATA;
    *value = value_of(blob_copy(found.bytes, found.size));
    return *value ? 0 : -ENOMEM;
}

int ebbfs_set_extended(struct ebbfs *cache, const char *key, const char *name, const void *bytes,
                       size_t size)
{
    struct xattr_name xattr;
    const struct span value = {bytes, size};
    int result = !bytes && size > 0 ? -EINVAL : xattr_name_for(name, &xattr);
    if (result < 0)
        return result;
    do {
        handle_t node;
        if ((result = ebbfs_contains(cache, key)) <= 0)
            return result < 0 ? result : -ENOENT;
        if ((result = engine_find(cache->engine, span_of(key), &node)) == 0)
            result = engine_set_xattr(cache->engine, node, span_of(xattr.text),
                                      bytes ? &value : NULL, 0);
    } while (result == -ESTALE);
    return result;
}

int ebbfs_iterator_open(struct ebbfs *cache, struct ebbfs_iterator **iterator)
{
    if (iterator)
        *iterator = NULL;
    int result = iterator ? check_cache(cache) : -EINVAL;
    if (result < 0)
        return result;
    auto_free struct ebbfs_iterator *made = calloc(1, sizeof *made);
    result = made ? engine_open_listing(cache->engine, &made->listing) : -ENOMEM;
    if (result < 0)
        return result;
    made->cache = cache;
    cache->streams++;
    *iterator = take(made);
    return 0;
}

int ebbfs_iterator_next(struct ebbfs_iterator *iterator, const char **key, struct ebbfs_info *info)
{
    if (!iterator || !key)
        return -EINVAL;
    if (iterator->cache->is_inherited)
        return -ECHILD;
    struct ebbfs_info unwanted;
    const int result = engine_next_key(iterator->cache->engine, iterator->listing, &iterator->key,
                                       info ? info : &unwanted);
    *key = result > 0 ? iterator->key.bytes : NULL;
    return result;
}

void ebbfs_iterator_close(struct ebbfs_iterator *iterator)
{
    if (!iterator || iterator->cache->is_inherited)
        return;
    engine_close_listing(iterator->listing);
    buffer_free(&iterator->key);
    iterator->cache->streams--;
    free(iterator);
}
