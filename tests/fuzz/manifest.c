/* Rows with sound checksums that need not form a tree: cycles, twins, names without nodes.
 * Whatever they are, one repair must leave a sound store. */
#include "disk/manifest.h"

#include <unistd.h>

#include "commit/record.h"
#include "fuzz.h"

static void put_node(struct manifest *manifest, uint64_t id, struct span *input)
{
    const uint8_t bits = take_byte(input);
    const uint16_t kinds[] = {S_IFDIR, S_IFDIR, S_IFREG, S_IFIFO};
    struct node node = {.id = id,
                        .mode = kinds[bits & 3],
                        .size = bits >> 7,
                        .pin = bits & 4,
                        .whole = bits & 8,
                        .incomplete = bits & 16,
                        .used = take_byte(input)};
    list_init(&node.order);
    auto_buffer struct buffer record = {0};
    record_encode(&node, &record);
    REQUIRE(manifest_put_node(manifest, id, (struct span){record.bytes, record.size}) == 0);
}

static void put_row(struct manifest *manifest, struct span *input)
{
    const uint8_t head = take_byte(input);
    const uint64_t id = head >> 4;
    if (head % 4 == 0) {
        put_node(manifest, id, input);
    } else if (head % 4 == 1) {
        auto_release struct blob *data = blob_copy("abc", head / 4 % 4);
        REQUIRE(manifest_put_data(manifest, (struct data_key){id, 0}, data) == 0);
    } else {
        const uint8_t ends = take_byte(input);
        const struct name_row row = {id, ends >> 4, ends & 15, take_bytes(input, head / 4 % 4),
                                     true};
        REQUIRE(manifest_put_name(manifest, &row) == 0);
    }
}

static void write_rows(struct span input)
{
    struct store store;
    struct manifest *manifest;
    unlink("store/" MANIFEST_NAME);
    REQUIRE(store_open(&store, "store", true, NULL) == 0 &&
            manifest_open(store.path, &manifest, NULL) == 0);
    REQUIRE(manifest_begin(manifest) == 0);
    /* Preparing the built-in rules, under coverage, would be most of each run. */
    REQUIRE(manifest_put_fact(manifest, "builtin_rules", "off") == 0);
    while (input.size > 0)
        put_row(manifest, &input);
    REQUIRE(manifest_end(manifest, 0) == 0);
    manifest_close(manifest);
    store_close(&store);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct findings first;
    struct findings second;
    write_rows((struct span){(const char *)data, size});
    REQUIRE(engine_check(&(struct check_options){.path = "store", .repair = true}, &first, NULL) ==
            0);
    REQUIRE(engine_check(&(struct check_options){.path = "store"}, &second, NULL) == 0);
    REQUIRE(second.sound.count == first.sound.count && !second.manifest_lost);
    REQUIRE(second.damaged_rows + second.dangling_names + second.unreachable_rows +
                second.damaged_values ==
            0);
    return 0;
}
