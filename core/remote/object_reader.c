/* Reading an object as its bytes arrive. None of them is trusted. */
#include <endian.h>
#include <errno.h>

#include "remote/object.h"

/* Moves bytes over until `part` has `wanted` of them, and returns whether it has. */
static bool gather(struct buffer *part, size_t wanted, struct span *bytes)
{
    const size_t count = min_u64(excess(wanted, part->size), bytes->size);
    buffer_append(part, bytes->bytes, count);
    *bytes = span_skip(*bytes, count);
    return part->size >= wanted;
}

static struct span span_in(const struct buffer *buffer)
{
    return (struct span){buffer_text(buffer), buffer->size};
}

static int read_head(struct object_reader *reader, struct span *bytes)
{
    struct buffer *head = &reader->head_bytes;
    const int64_t wanted = object_head_size(span_in(head));
    if (wanted < 0)
        return (int)wanted;
    if (!gather(head, (size_t)wanted, bytes) || object_head_size(span_in(head)) != wanted)
        return head->failed ? -ENOMEM : 0;
    const int result = object_decode_head(span_in(head), &reader->head, &reader->seed);
    const struct span key = reader->head.key;
    reader->has_head = result == 0 && (reader->head.kind == OBJECT_RECORD) == reader->is_record &&
                       key.size == reader->key.size &&
                       memcmp(key.bytes, reader->key.bytes, key.size) == 0;
    return reader->has_head ? reader->on_head(reader->context, &reader->head) : -EBADMSG;
}

static int unpack(struct object_reader *reader, size_t size, struct span *piece)
{
    if (piece->size == size)
        return 0;
    buffer_cut(&reader->plain, 0);
    void *plain = buffer_extend(&reader->plain, size);
    const int result = plain ? expand_piece(&reader->expander, *piece, plain, size) : -ENOMEM;
    *piece = span_in(&reader->plain);
    return result;
}

static int read_frame(struct object_reader *reader, struct span *bytes)
{
    const size_t size = min_u64(reader->head.size - reader->offset, PIECE_SIZE);
    struct buffer *frame = &reader->frame;
    struct frame_head head;
    if (size == 0)
        return -EBADMSG;
    if (!gather(frame, sizeof head, bytes))
        return frame->failed ? -ENOMEM : 0;
    memcpy(&head, frame->bytes, sizeof head);
    if (le32toh(head.size) == 0 || le32toh(head.size) > size)
        return -EBADMSG;
    if (!gather(frame, sizeof head + le32toh(head.size), bytes))
        return frame->failed ? -ENOMEM : 0;

    struct span piece = span_skip(span_in(frame), sizeof head);
    if (piece_checksum(reader->seed, reader->offset, piece) != le64toh(head.checksum))
        return -EBADMSG;
    int result = unpack(reader, size, &piece);
    if (result == 0)
        result = reader->on_piece(reader->context, reader->offset, piece);
    reader->offset += size;
    buffer_cut(frame, 0);
    return result;
}

int object_read(struct object_reader *reader, struct span bytes)
{
    int result = 0;
    while (bytes.size > 0 && result == 0)
        result = reader->has_head ? read_frame(reader, &bytes) : read_head(reader, &bytes);
    return result;
}

int object_read_end(const struct object_reader *reader)
{
    return reader->has_head && reader->offset == reader->head.size ? 0 : -EBADMSG;
}

void object_reader_free(struct object_reader *reader)
{
    buffer_free(&reader->head_bytes);
    buffer_free(&reader->frame);
    buffer_free(&reader->plain);
    expander_free(reader->expander);
}
