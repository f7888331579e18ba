/* A node's record, with its checksum put right so that the decoder sees the rest. */
#include "commit/record.h"

#include <endian.h>

#include "base/hash.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint64_t id = 7;
    const uint64_t checksum = htole64(hash_bytes(data, size, id));
    struct blob *row = blob_new(sizeof checksum + size);
    memcpy(mempcpy(row->bytes, &checksum, sizeof checksum), data, size);

    struct record record;
    struct record again;
    struct index index;
    auto_buffer struct buffer encoded = {0};
    index_init(&index);
    if (record_decode(id, blob_span(row), &record)) {
        struct node *node = node_new(&index, record.node.mode);
        REQUIRE(record_apply(&index, &record, node) == 0);
        record_encode(node, &encoded);
        REQUIRE(encoded.size == row->size);
        REQUIRE(record_decode(id, (struct span){encoded.bytes, encoded.size}, &again));
    }
    index_free(&index);
    blob_release(row);
    return 0;
}
