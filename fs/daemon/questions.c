/* Answers to IOCTL_ASK. One may be as long as the index, so it is made as it is read. */
#include <errno.h>
#include <string.h>

#include "daemon/request.h"

/* These return 1 for a record added, or 0 at the end. `text` is scratch. */
static int add_key(struct cache *cache, struct reply_stream *stream, struct buffer *text)
{
    struct listed_key listed;
    memset(&listed, 0, sizeof listed);
    const int result = engine_next_key(cache, stream->listing, text, &listed.info);
    if (result <= 0)
        return result;
    listed.key_size = text->size;
    buffer_append(&stream->unsent, &listed, sizeof listed);
    buffer_append(&stream->unsent, text->bytes, text->size);
    return 1;
}

static void add_usage(struct reply_stream *stream, struct usage usage, const struct buffer *name)
{
    buffer_append(&stream->unsent, &(struct listed_usage){usage, name->size},
                  sizeof(struct listed_usage));
    buffer_append(&stream->unsent, buffer_text(name), name->size);
}

static int add_child(struct cache *cache, struct reply_stream *stream, struct buffer *text)
{
    struct usage usage;
    buffer_cut(text, 0);
    const int result = engine_next_usage(cache, stream->children, &stream->position, text, &usage);
    if (result > 0)
        add_usage(stream, usage, text);
    return result;
}

static int begin_usage(struct cache *cache, struct reply_stream *stream, handle_t node)
{
    auto_buffer struct buffer key = {0};
    struct usage usage;
    const int result = engine_usage(cache, node, &key, &usage);
    if (result < 0)
        return result;
    add_usage(stream, usage, &key);
    return S_ISDIR(usage.mode) ? engine_open_directory(cache, node, &stream->children) : 0;
}

int stream_begin(struct cache *cache, struct reply_stream *stream, handle_t directory,
                 const struct question *question)
{
    stream_end(cache, stream);
    stream->is_begun = true;
    const struct span key = span_of(question->key.text);
    if (question->topic == TOPIC_TRIM) {
        return engine_open_trim_listing(cache, (enum ebbfs_trim)question->trim.kind,
                                        question->trim.amount, &stream->listing);
    }
    if (question->topic == TOPIC_WHY) {
        struct explanation *explanation = buffer_extend(&stream->unsent, sizeof *explanation);
        return explanation ? engine_explain(cache, directory, key, explanation) : -ENOMEM;
    }
    handle_t node;
    const bool wants_link = question->topic == TOPIC_LINK;
    const int result =
        engine_locate(cache, directory, key, &node, wants_link ? &stream->unsent : NULL);
    if (result < 0 || wants_link)
        return result;
    if (question->topic == TOPIC_USAGE)
        return begin_usage(cache, stream, node);
    return question->topic == TOPIC_KEYS ? engine_open_listing_of(cache, node, &stream->listing)
                                         : -EINVAL;
}

int stream_next(struct cache *cache, struct reply_stream *stream, struct listing_piece *piece)
{
    struct buffer *unsent = &stream->unsent;
    auto_buffer struct buffer text = {0};
    int result = stream->listing || stream->children;
    while (result > 0 && !unsent->failed && unsent->size < sizeof piece->bytes)
        result = stream->listing ? add_key(cache, stream, &text) : add_child(cache, stream, &text);
    if (result < 0 || unsent->failed)
        return result < 0 ? result : -ENOMEM;
    piece->size = (uint32_t)min_u64(unsent->size, sizeof piece->bytes);
    if (piece->size == 0)
        return 0;
    memcpy(piece->bytes, unsent->bytes, piece->size);
    buffer_drop_front(unsent, piece->size);
    return 0;
}

void stream_end(struct cache *cache, struct reply_stream *stream)
{
    if (stream->children)
        engine_close_directory(cache, stream->children);
    engine_close_listing(stream->listing);
    buffer_free(&stream->unsent);
    *stream = (struct reply_stream){0};
}
