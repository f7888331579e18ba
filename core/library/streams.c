/* Readers and writers. Every set is a writer too. */
#include <string.h>

#include "base/cleanup.h"
#include "base/safe_name.h"
#include "index/xattrs.h"
#include "library/library.h"

/* Keeps a read's own buffer small, however much is asked for. */
#define READ_STEP MIB

struct ebbfs_reader {
    struct ebbfs *cache;
    struct blob *bytes; /* all of the value, or else */
    struct body *body;
    uint64_t size;
};

struct ebbfs_writer {
    struct ebbfs *cache;
    struct span key;
    struct body *body;
    struct value_traits traits;
    struct safe_name suffix;
    struct buffer plain; /* what a codec will encode */
    uint64_t size;
    int error;
};

int ebbfs_reader_open(struct ebbfs *cache, const char *key, struct ebbfs_reader **reader)
{
    struct span path;
    int result = reader ? check_key(cache, key, &path) : -EINVAL;
    if (reader)
        *reader = NULL;
    auto_free struct ebbfs_reader *made = result == 0 ? calloc(1, sizeof *made) : NULL;
    if (!made)
        return result < 0 ? result : -ENOMEM;

    struct opened opened;
    const bool decodes = cache->options.codec.decode;
    result = open_key(cache, path, &made->bytes, &opened);
    if (result > 0 && (decodes || opened.bytes))
        result = read_whole(cache, &opened, &made->bytes);
    if (result < 0)
        return result;
    made->cache = cache;
    made->body = result > 0 ? opened.body : NULL;
    made->size = result > 0 ? opened.size : made->bytes->size;
    cache->streams++;
    *reader = take(made);
    return 0;
}

uint64_t ebbfs_reader_size(const struct ebbfs_reader *reader)
{
    return reader ? reader->size : 0;
}

int64_t ebbfs_reader_read(struct ebbfs_reader *reader, uint64_t offset, void *bytes, size_t size)
{
    if (!reader || (!bytes && size > 0))
        return -EINVAL;
    if (reader->cache->is_inherited)
        return -ECHILD;
    size = min_u64(size, excess(reader->size, offset));
    if (reader->bytes && size > 0)
        memcpy(bytes, reader->bytes->bytes + offset, size);
    for (size_t done = 0; reader->body && done < size;) {
        struct slice slice;
        const int result = engine_read(reader->cache->engine, reader->body, offset + done,
                                       min_u64(size - done, READ_STEP), &slice);
        if (result < 0)
            return result;
        memcpy((char *)bytes + done, slice.bytes, slice.size);
        done += slice.size;
        blob_release(slice.blob);
    }
    return (int64_t)size;
}

void ebbfs_reader_close(struct ebbfs_reader *reader)
{
    if (!reader || reader->cache->is_inherited)
        return;
    if (reader->body)
        engine_close_value(reader->cache->engine, reader->body, false);
    blob_release(reader->bytes);
    reader->cache->streams--;
    free(reader);
}

static int read_item(const struct ebbfs_item *item, struct value_traits *traits)
{
    static const uint64_t zeros[COUNT_OF(item->reserved)];
    if ((uint32_t)item->placement > EBBFS_PLACE_IN_FILE ||
        (item->ttl > INT64_MAX && item->ttl != EBBFS_NONE) ||
        (!item->extended_bytes && item->extended_size > 0) ||
        memcmp(item->reserved, zeros, sizeof zeros) != 0)
        return -EINVAL;
    traits->pin = item->pin;
    traits->has_ttl = item->ttl != 0;
    traits->ttl = item->ttl;
    if (!item->extended_name)
        return 0;
    struct xattr_name name;
    const struct span value = {item->extended_bytes, item->extended_size};
    const int result = xattr_name_for(item->extended_name, &name);
    return result < 0 ? result : xattrs_change(&traits->xattrs, span_of(name.text), &value, 0);
}

static const char *ask_for_suffix(struct ebbfs_writer *writer)
{
    const struct ebbfs_options *options = &writer->cache->options;
    if (!options->suffix)
        return NULL;
    char text[READABLE_LENGTH + 1] = "";
    options->suffix(options->suffix_context, writer->key.bytes, text, sizeof text);
    writer->suffix = readable_name((struct span){text, strnlen(text, sizeof text)});
    return writer->suffix.text[0] ? writer->suffix.text : NULL;
}

/* The key must outlive the writer. Call end() after a failure too. */
static int begin(struct ebbfs_writer *writer, struct ebbfs *cache, const char *key,
                 const struct ebbfs_item *item)
{
    *writer = (struct ebbfs_writer){.cache = cache};
    int result = check_key(cache, key, &writer->key);
    if (result < 0 || (item && (result = read_item(item, &writer->traits)) < 0))
        return result;
    return engine_begin_value(cache->engine, writer->key,
                              item ? item->placement : EBBFS_PLACE_BY_SIZE, ask_for_suffix(writer),
                              &writer->body);
}

static void end(struct ebbfs_writer *writer)
{
    if (writer->body)
        engine_close_value(writer->cache->engine, writer->body, true);
    blob_release(writer->traits.xattrs);
    buffer_free(&writer->plain);
}

static int store(struct ebbfs_writer *writer, struct span bytes)
{
    const int result =
        engine_write(writer->cache->engine, writer->body, writer->size, bytes.bytes, bytes.size);
    writer->size += bytes.size;
    return result;
}

/* `rest` is all that has not been stored yet. */
static int finish(struct ebbfs_writer *writer, struct span rest)
{
    struct cache *engine = writer->cache->engine;
    const struct codec *codec = &writer->cache->options.codec;
    auto_release struct blob *encoded = NULL;
    int result = codec->encode ? run_codec(codec->encode, codec->context, rest, &encoded) : 0;
    if (result < 0 || (result = store(writer, encoded ? blob_span(encoded) : rest)) < 0 ||
        (result = engine_commit_value(engine, writer->body, writer->key, &writer->traits)) < 0)
        return result;
    auto_release struct blob *plain = encoded ? blob_copy(rest.bytes, rest.size) : NULL;
    if (plain)
        engine_keep_decoded(engine, writer->body, plain);
    return 0;
}

int ebbfs_set_item(struct ebbfs *cache, const char *key, const void *bytes, size_t size,
                   const struct ebbfs_item *item)
{
    if (!bytes && size > 0)
        return -EINVAL;
    struct ebbfs_writer writer;
    int result = begin(&writer, cache, key, item);
    if (result == 0)
        result = finish(&writer, (struct span){bytes ? bytes : "", size});
    end(&writer);
    return result;
}

int ebbfs_set(struct ebbfs *cache, const char *key, const void *bytes, size_t size)
{
    return ebbfs_set_item(cache, key, bytes, size, NULL);
}

int ebbfs_writer_open(struct ebbfs *cache, const char *key, const struct ebbfs_item *item,
                      struct ebbfs_writer **writer)
{
    if (writer)
        *writer = NULL;
    if (!writer || !key)
        return -EINVAL;
    const size_t key_size = strlen(key) + 1;
    auto_free struct ebbfs_writer *made = malloc(sizeof *made + key_size);
    if (!made)
        return -ENOMEM;
    const int result = begin(made, cache, memcpy(made + 1, key, key_size), item);
    if (result < 0) {
        end(made);
        return result;
    }
    cache->streams++;
    *writer = take(made);
    return 0;
}

int ebbfs_writer_write(struct ebbfs_writer *writer, const void *bytes, size_t size)
{
    if (!writer || writer->error < 0)
        return writer ? writer->error : -EINVAL;
    if (writer->cache->is_inherited) {
        writer->error = -ECHILD;
    } else if (!bytes && size > 0) {
        writer->error = -EINVAL;
    } else if (writer->cache->options.codec.encode) {
        buffer_append(&writer->plain, bytes, size);
        writer->error = writer->plain.failed ? -ENOMEM : 0;
    } else {
        writer->error = store(writer, (struct span){bytes, size});
    }
    return writer->error;
}

int ebbfs_writer_commit(struct ebbfs_writer *writer)
{
    if (!writer)
        return -EINVAL;
    if (writer->cache->is_inherited)
        return -ECHILD;
    const struct span rest = {buffer_text(&writer->plain), writer->plain.size};
    const int result = writer->error < 0 ? writer->error : finish(writer, rest);
    ebbfs_writer_abort(writer);
    return result;
}

void ebbfs_writer_abort(struct ebbfs_writer *writer)
{
    if (!writer || writer->cache->is_inherited)
        return;
    end(writer);
    writer->cache->streams--;
    free(writer);
}
