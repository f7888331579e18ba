/* One value through every kind of edit, against a plain array of bytes. */
#include <fcntl.h>

#include "support/fixture.h"

enum {
    LARGEST = 400 * 1024
};

static uint8_t expected[LARGEST];
static size_t expected_size;

static void assert_content(struct body *body, uint64_t *dice)
{
    const size_t offset = random_below(dice, 2) ? 0 : random_below(dice, expected_size);
    struct slice slice;
    assert_ok(engine_read(cache, body, offset, LARGEST, &slice));
    assert_int_equal(slice.size, expected_size - offset);
    assert_true(slice.size == 0 || memcmp(slice.bytes, expected + offset, slice.size) == 0);
    blob_release(slice.blob);
}

/* Often at, or next to, the inline threshold or the edge of a checksummed block. */
static size_t pick_position(uint64_t *dice)
{
    const size_t edge = random_below(dice, 2) ? 20480 : (1 + random_below(dice, 3)) * VALUE_BLOCK;
    const size_t choices[] = {0, expected_size, edge - 1 + random_below(dice, 3),
                              random_below(dice, 20480), random_below(dice, LARGEST / 2)};
    return min_u64(choices[random_below(dice, COUNT_OF(choices))], LARGEST / 2);
}

static void edit(struct body *body, uint64_t *dice)
{
    const size_t offset = pick_position(dice);
    const size_t size = 1 + pick_position(dice) % (LARGEST / 2);
    switch (random_below(dice, 6)) {
    case 0:
    case 1:
        assert_ok(engine_truncate(cache, body, offset));
        memset(expected + offset, 0, LARGEST - offset);
        expected_size = offset;
        return;
    case 2:
        assert_ok(
            engine_allocate(cache, body, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset, size));
        memset(expected + offset, 0, size);
        return;
    case 3:
        assert_ok(engine_allocate(cache, body, 0, offset, size));
        break;
    default:
        random_fill(expected + offset, size, random_next(dice));
        assert_ok(engine_write(cache, body, offset, expected + offset, size));
    }
    expected_size = max_u64(expected_size, offset + size);
}

static void edits_match_a_plain_array(void **state)
{
    (void)state;
    uint64_t dice = 1;
    open_cache("memory_cost_limit=1M");
    assert_ok(put("value", 0, 0));
    for (int round = 0; round < 400; round++) {
        struct opened opened;
        assert_ok(engine_open_value(cache, find("value"), OPEN_READ | OPEN_WRITE, &opened));
        blob_release(opened.bytes);
        assert_content(opened.body, &dice);
        for (uint64_t edits = random_below(&dice, 4); edits > 0; edits--) {
            edit(opened.body, &dice);
            assert_content(opened.body, &dice);
            if (random_below(&dice, 20) == 0)
                assert_ok(engine_fsync(cache, opened.body, true));
        }
        engine_close_value(cache, opened.body, true);
        assert_int_equal(stats().cost, expected_size);
        if (round % 25 == 0)
            open_cache("");
    }
}

static void inline_values_of_every_length_come_back(void **state)
{
    (void)state;
    open_cache("memory_cost_limit=0");
    char key[32];
    for (size_t size = 0; size <= 20480; size += size < 9000 ? 31 : 1021) {
        snprintf(key, sizeof key, "%zu", size);
        assert_ok(put(key, size, size));
    }
    open_cache("");
    for (size_t size = 0; size <= 20480; size += size < 9000 ? 31 : 1021) {
        snprintf(key, sizeof key, "%zu", size);
        assert_ok(get(key, size, size));
    }
}

/* Half a page is the worst size for SQLite, and random deletion leaves its pages half empty. */
static void the_manifest_stays_close_to_its_content(void **state)
{
    (void)state;
    enum {
        COUNT = 40000
    };
    const uint64_t size = 2100;
    open_cache("memory_cost_limit=0");
    char key[32];
    for (int i = 0; i < COUNT; i++) {
        snprintf(key, sizeof key, "%d", i);
        assert_ok(put(key, size, 1));
    }
    assert_ok(engine_sync(cache));
    assert_in_range(stats().store_size, COUNT * size, COUNT * (size * 6 / 5 + 256) + 2 * MIB);
    for (int i = 0; i < COUNT; i += 2) {
        snprintf(key, sizeof key, "%d", i);
        assert_ok(remove_key(key));
    }
    assert_ok(engine_sync(cache));
    assert_in_range(stats().store_size, 0, COUNT / 2 * (size * 6 / 5 + 256) + 32 * MIB);
    assert_ok(get("39999", size, 1));
}

static void a_clock_set_back_keeps_the_order_and_the_ages(void **state)
{
    (void)state;
    open_cache("age_limit=1h");
    assert_ok(put("a", 1, 1));
    assert_ok(put("b", 1, 1));
    assert_ok(get("a", 1, 1));
    close_cache();
    advance_clock(-SECOND * 365 * 86400);
    open_cache("");
    assert_ok(put("c", 1, 1));
    assert_string_equal(eviction_order(), "b a c");
    advance_clock(3601 * SECOND);
    assert_string_equal(eviction_order(), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(edits_match_a_plain_array),
        TEST(inline_values_of_every_length_come_back),
        TEST(the_manifest_stays_close_to_its_content),
        TEST(a_clock_set_back_keeps_the_order_and_the_ages),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
