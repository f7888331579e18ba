/* Making an object's bytes as they are asked for. */
#include <endian.h>
#include <errno.h>

#include "remote/object.h"

/* After a piece that did not shrink, this many are not tried: most such values are archives. */
enum {
    PIECES_TO_SKIP = 15
};

_Static_assert(sizeof((struct object_writer){0}.frame_head) == sizeof(struct frame_head),
               "its room");

static size_t piece_size(const struct object_writer *writer, size_t number)
{
    return min_u64(writer->content_size - number * PIECE_SIZE, PIECE_SIZE);
}

static int load_frame(struct object_writer *writer, size_t number, bool tries_to_shrink)
{
    const size_t size = piece_size(writer, number);
    struct span *bytes = &writer->frame_bytes;
    writer->loaded = 0;
    const int result = writer->get_piece(writer->context, number * PIECE_SIZE, size, bytes);
    if (result < 0)
        return result;
    const size_t room = size - size / 16 - 1;
    if (tries_to_shrink && buffer_reserve(&writer->packed, room + 1)) {
        const size_t packed =
            compress_piece(&writer->compressor, *bytes, writer->packed.bytes, room);
        *bytes = packed > 0 ? (struct span){writer->packed.bytes, packed} : *bytes;
    }
    const struct frame_head head = {
        htole32((uint32_t)bytes->size),
        htole64(piece_checksum(writer->seed, number * PIECE_SIZE, *bytes))};
    memcpy(writer->frame_head, &head, sizeof head);
    writer->loaded = number + 1;
    return 0;
}

int object_write_begin(struct object_writer *writer, const struct object *head)
{
    writer->content_size = head->size;
    writer->seed = object_encode_head(head, &writer->head_bytes);
    writer->size = writer->head_bytes.size;
    for (size_t number = 0, next_try = 0; number < divide_up(head->size, PIECE_SIZE); number++) {
        size_t size = piece_size(writer, number);
        if (number == next_try) {
            const int result = load_frame(writer, number, true);
            if (result < 0)
                return result;
            next_try += writer->frame_bytes.size < size ? 1 : 1 + PIECES_TO_SKIP;
            size = writer->frame_bytes.size;
        }
        writer->size += sizeof(struct frame_head) + size;
        buffer_append(&writer->ends, &writer->size, sizeof writer->size);
    }
    return writer->head_bytes.failed || writer->ends.failed ? -ENOMEM : 0;
}

static size_t frame_at(const struct object_writer *writer, uint64_t offset)
{
    const uint64_t *ends = buffer_items(&writer->ends, uint64_t);
    size_t number = writer->loaded > 0 ? writer->loaded - 1 : 0;
    while (number > 0 && ends[number - 1] > offset)
        number--;
    while (ends[number] <= offset)
        number++;
    return number;
}

static int64_t give(struct span part, uint64_t from, void *out, size_t room)
{
    const size_t count = min_u64(part.size - from, room);
    memcpy(out, part.bytes + from, count);
    return (int64_t)count;
}

int64_t object_write(struct object_writer *writer, uint64_t offset, void *out, size_t room)
{
    const struct span head = {writer->head_bytes.bytes, writer->head_bytes.size};
    if (offset < head.size)
        return give(head, offset, out, room);
    const uint64_t *ends = buffer_items(&writer->ends, uint64_t);
    const size_t number = frame_at(writer, offset);
    const uint64_t start = number > 0 ? ends[number - 1] : head.size;
    const uint64_t size = ends[number] - start - sizeof writer->frame_head;
    const int result = writer->loaded == number + 1
                           ? 0
                           : load_frame(writer, number, size < piece_size(writer, number));
    if (result < 0 || writer->frame_bytes.size != size)
        return result < 0 ? result : -EIO;
    const struct span frame_head = {writer->frame_head, sizeof writer->frame_head};
    return offset - start < frame_head.size
               ? give(frame_head, offset - start, out, room)
               : give(writer->frame_bytes, offset - start - frame_head.size, out, room);
}

void object_writer_free(struct object_writer *writer)
{
    buffer_free(&writer->head_bytes);
    buffer_free(&writer->ends);
    buffer_free(&writer->packed);
    compressor_free(writer->compressor);
}
