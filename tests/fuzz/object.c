/* An object from a server. The first byte says which checksums to put right, so that the reader
 * sees what is behind them, and the second in what steps the bytes arrive. */
#include "remote/object.h"

#include <endian.h>

#include "base/hash.h"
#include "fuzz.h"
#include "index/xattrs.h"

static int on_head(void *context, const struct object *head)
{
    (void)context;
    REQUIRE((head->mode & ~0777U) == 0);
    struct xattr xattr;
    for (struct span rest = head->xattrs; xattrs_next(&rest, &xattr);)
        REQUIRE(memcmp(xattr.name.bytes, "user.", 5) == 0 &&
                (xattr.name.size < 11 || memcmp(xattr.name.bytes, "user.ebbfs.", 11) != 0));
    return 0;
}

static int on_piece(void *context, uint64_t offset, struct span bytes)
{
    const struct object_reader *reader = context;
    REQUIRE(bytes.size <= PIECE_SIZE && offset + bytes.size <= reader->head.size);
    (void)hash_bytes(bytes.bytes, bytes.size, 0);
    return 0;
}

static void mend_checksums(char *bytes, size_t size, bool with_pieces)
{
    const int64_t head_size = object_head_size((struct span){bytes, size});
    if (head_size < 0 || (size_t)head_size > size)
        return;
    const uint64_t seed = hash_bytes(bytes, head_size - sizeof seed, 0);
    memcpy(bytes + head_size - sizeof seed, &(uint64_t){htole64(seed)}, sizeof seed);
    struct frame_head frame;
    for (size_t at = head_size, offset = 0; with_pieces && at + sizeof frame <= size;
         offset += PIECE_SIZE) {
        memcpy(&frame, bytes + at, sizeof frame);
        const struct span stored = {bytes + at + sizeof frame,
                                    min_u64(le32toh(frame.size), size - at - sizeof frame)};
        frame.checksum = htole64(piece_checksum(seed, offset, stored));
        memcpy(bytes + at, &frame, sizeof frame);
        at += sizeof frame + stored.size;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    REQUIRE(compression_load(NULL) == 0);
    struct span input = {(const char *)data, size};
    const uint8_t mends = take_byte(&input) % 4;
    const size_t step = take_byte(&input) + 1;
    auto_release struct blob *object = blob_copy(input.bytes, input.size);
    if (mends > 0)
        mend_checksums((char *)object->bytes, object->size, mends > 1);

    struct object_reader reader = {
        .on_head = on_head, .on_piece = on_piece, .context = &reader, .key = span_of("k")};
    int result = 0;
    for (struct span rest = blob_span(object); rest.size > 0 && result == 0;)
        result = object_read(&reader, take_bytes(&rest, step));
    REQUIRE(result < 0 || object_read_end(&reader) < 0 || reader.offset == reader.head.size);
    object_reader_free(&reader);
    return 0;
}
