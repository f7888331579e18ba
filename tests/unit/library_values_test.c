/* Keys, values, streams, and what is known about them. */
#include "support/library.h"

static void values_are_set_replaced_and_removed(void **state)
{
    (void)state;
    struct ebbfs_value *value;
    assert_int_equal(ebbfs_get(library, "a/b/c", &value), -ENOENT);
    assert_null(value);
    set_text("a/b/c", "one");
    set_text("a/b/c", "two");
    assert_ok(ebbfs_set(library, "empty", NULL, 0));
    reopen_with(NULL);
    assert_text("a/b/c", "two");
    assert_text("empty", "");
    assert_int_equal(ebbfs_contains(library, "a/b/c"), 1);
    assert_ok(ebbfs_remove(library, "a/b/c"));
    assert_int_equal(ebbfs_contains(library, "a/b/c"), 0);
    assert_int_equal(ebbfs_remove(library, "a/b/c"), -ENOENT);
    assert_int_equal(ebbfs_set(library, "empty/below", "", 0), -ENOTDIR);
    assert_int_equal(ebbfs_set(library, "a/b", "", 0), -EISDIR);
    assert_int_equal(ebbfs_get(library, "a/b", &value), -EISDIR);
    assert_int_equal(ebbfs_remove(library, "a/b"), -EISDIR);
}

static void a_memory_hit_copies_nothing_and_outlives_the_cache(void **state)
{
    (void)state;
    struct ebbfs_value *first;
    struct ebbfs_value *second;
    set_text("a", "kept");
    assert_ok(ebbfs_get(library, "a", &first) | ebbfs_get(library, "a", &second));
    assert_ptr_equal(ebbfs_value_bytes(first), ebbfs_value_bytes(second));
    assert_ok(ebbfs_commit(library));
    assert_ok(ebbfs_remove_all(library));
    set_text("b", "new");
    reopen_with(NULL);
    assert_int_equal(library_count(), 1);
    assert_text("b", "new");
    assert_value(ebbfs_value_retain(first), "kept");
    assert_value(first, "kept");
    assert_value(second, "kept");
}

static void malformed_keys_are_refused_and_any_string_maps_to_a_good_one(void **state)
{
    (void)state;
    static char long_key[4097];
    char key[EBBFS_KEY_SIZE];
    const char *const malformed[] = {NULL, "", "/a", "a/", "a//b", ".", "..", "a/../b", "./a"};
    for (size_t i = 0; i < COUNT_OF(malformed); i++) {
        assert_invalid(ebbfs_set(library, malformed[i], "", 0));
        assert_invalid(ebbfs_contains(library, malformed[i]));
        assert_ok(ebbfs_key_for(malformed[i], i ? strlen(malformed[i]) : 0, key));
        set_text(key, "x");
    }
    assert_int_equal(library_count(), COUNT_OF(malformed) - 1);
    memset(long_key, 'k', 256);
    assert_int_equal(ebbfs_set(library, long_key, "", 0), -ENAMETOOLONG);
    for (size_t i = 0; i < 4096; i++)
        long_key[i] = i % 3 == 2 ? '/' : 'k';
    assert_int_equal(ebbfs_set(library, long_key, "", 0), -ENAMETOOLONG);
    assert_ok(ebbfs_key_for("abc", 3, key));
    assert_string_equal(key, "abc-ba7816bf8f01cfea414140de5dae2223b00361a3");
}

static void a_value_that_cannot_fit_leaves_the_old_one(void **state)
{
    (void)state;
    static char large[2000];
    assert_ok(ebbfs_configure(library, EBBFS_COST_LIMIT, 1000, NULL));
    assert_ok(ebbfs_set_item(library, "a", large, 900, &(struct ebbfs_item){.pin = true}));
    assert_int_equal(ebbfs_set(library, "a", large, 1001), -ENOSPC);
    assert_int_equal(ebbfs_set(library, "b", large, 101), -ENOSPC);
    assert_int_equal(info_of("a").size, 900);
    assert_ok(ebbfs_set(library, "a", large, 1000));
    assert_true(info_of("a").pinned);

    assert_ok(ebbfs_configure(library, EBBFS_COUNT_LIMIT, 1, NULL) |
              ebbfs_make_directory(library, "d"));
    assert_int_equal(ebbfs_set(library, "d/new/b", "", 0), -ENOSPC);
    assert_invalid(ebbfs_rename(library, "d", "d/new/d"));
    assert_int_equal(ebbfs_contains(library, "d/new"), 0);
}

static void large_values_stream(void **state)
{
    (void)state;
    enum {
        PIECE = 1000003,
        PIECES = 10
    };
    static char piece[PIECE];
    static char found[2 * PIECE];
    struct ebbfs_writer *writer;
    struct ebbfs_reader *reader;
    set_text("large", "old");
    assert_ok(ebbfs_writer_open(library, "large", NULL, &writer));
    for (int i = 0; i < PIECES; i++) {
        random_fill(piece, PIECE, i);
        assert_ok(ebbfs_writer_write(writer, piece, PIECE));
    }
    assert_text("large", "old");
    assert_int_equal(ebbfs_close(library, NULL), -EBUSY);
    assert_ok(ebbfs_writer_commit(writer));
    assert_int_equal(info_of("large").tier, EBBFS_TIER_FILE);

    assert_ok(ebbfs_reader_open(library, "large", &reader));
    assert_ok(ebbfs_remove(library, "large") | ebbfs_sync(library));
    assert_int_equal(ebbfs_reader_size(reader), PIECE * PIECES);
    assert_int_equal(
        ebbfs_reader_read(reader, (uint64_t)PIECE * (PIECES - 1) - 99999, found, sizeof found),
        PIECE + 99999);
    assert_memory_equal(found + 99999, piece, PIECE);
    assert_invalid(ebbfs_reader_read(reader, 0, NULL, 1));
    ebbfs_reader_close(reader);

    assert_ok(ebbfs_writer_open(library, "aborted", NULL, &writer) |
              ebbfs_writer_write(writer, piece, PIECE));
    ebbfs_writer_abort(writer);
    assert_ok(ebbfs_writer_open(library, "failed", NULL, &writer));
    assert_invalid(ebbfs_writer_write(writer, NULL, 1));
    assert_invalid(ebbfs_writer_commit(writer));
    assert_int_equal(library_count(), 0);
}

static void each_item_can_choose_its_place(void **state)
{
    (void)state;
    static char large[(16 << 20) + 1];
    const struct ebbfs_item in_sqlite = {.placement = EBBFS_PLACE_IN_SQLITE};
    assert_ok(ebbfs_set_item(library, "inline", large, 100000, &in_sqlite));
    assert_ok(ebbfs_set_item(library, "file", "x", 1,
                             &(struct ebbfs_item){.placement = EBBFS_PLACE_IN_FILE}));
    assert_int_equal(ebbfs_set_item(library, "over", large, sizeof large, &in_sqlite), -EFBIG);
    reopen_with(NULL);
    assert_int_equal(info_of("inline").tier, EBBFS_TIER_SQLITE);
    assert_int_equal(info_of("file").tier, EBBFS_TIER_FILE);
    assert_text("file", "x");
}

static void batches_and_extended_data(void **state)
{
    (void)state;
    const char *keys[] = {"a", "absent", "d/b", "d"};
    struct ebbfs_value *values[4];
    struct ebbfs_info infos[4];
    struct ebbfs_extended *extended[4];
    struct ebbfs_extended_entry entry;
    const struct ebbfs_item tagged = {
        .extended_name = "etag", .extended_bytes = "v1", .extended_size = 2};
    assert_ok(ebbfs_set_item(library, "a", "one", 3, &tagged));
    set_text("d/b", "three");
    assert_ok(ebbfs_set_extended(library, "a", "type", "text", 4));
    reopen_with(NULL);

    assert_int_equal(ebbfs_info_many(library, keys, 4, infos, extended), 2);
    assert_true(infos[0].size == 3 && infos[1].written == 0 && infos[2].expires == INT64_MAX);
    assert_int_equal(ebbfs_extended_at(extended[0], 1, &entry), 1);
    assert_string_equal(entry.name, "type");
    assert_memory_equal(entry.bytes, "text", entry.size);
    assert_int_equal(
        ebbfs_extended_at(extended[0], 2, &entry) | ebbfs_extended_at(extended[2], 0, &entry), 0);
    ebbfs_extended_release(extended[0]);
    assert_ok(ebbfs_get_extended(library, "a", "etag", &values[0]));
    assert_value(values[0], "v1");
    assert_ok(ebbfs_set_extended(library, "a", "etag", NULL, 0));
    assert_int_equal(ebbfs_get_extended(library, "a", "etag", &values[0]), -ENODATA);
    assert_int_equal(ebbfs_set_extended(library, "absent", "etag", "", 0), -ENOENT);

    assert_int_equal(ebbfs_get_many(library, keys, 4, values), 2);
    assert_true(!values[1] && !values[3]);
    assert_value(values[0], "one");
    assert_value(values[2], "three");
    assert_invalid(ebbfs_remove_many(library, (const char *[]){"a", ".."}, 2));
    assert_int_equal(ebbfs_remove_many(library, keys, 4), 2);
}

static void assert_trim(enum ebbfs_trim kind, uint64_t amount, uint64_t count)
{
    struct ebbfs_totals removed;
    assert_ok(ebbfs_trim(library, kind, amount, &removed));
    assert_int_equal(removed.count, count);
}

static void trims_follow_the_iterator(void **state)
{
    (void)state;
    for (char key[] = "a"; key[0] <= 'h'; key[0]++) {
        set_text(key, key[0] == 'g' ? "longer" : "12");
        advance_clock(10 * SECOND);
    }
    assert_text("a", "12");
    struct ebbfs_iterator *iterator;
    const char *key;
    char order[16] = "";
    assert_ok(ebbfs_iterator_open(library, &iterator));
    for (int i = 0; ebbfs_iterator_next(iterator, &key, NULL) == 1; i++)
        order[i] = key[0];
    assert_invalid(ebbfs_iterator_next(iterator, NULL, NULL));
    ebbfs_iterator_close(iterator);
    assert_string_equal(order, "bcdefgha");

    assert_trim(EBBFS_TRIM_LIMITS, EBBFS_NONE, 0);
    assert_trim(EBBFS_TRIM_MEMORY_COUNT, 7, 1);
    assert_trim(EBBFS_TRIM_COUNT, 7, 1);
    assert_trim(EBBFS_TRIM_EARLIER_THAN, info_of("d").used, 1);
    assert_trim(EBBFS_TRIM_AGE, 45 * EBBFS_SECOND, 1);
    assert_trim(EBBFS_TRIM_LARGER_THAN, 2, 1);
    assert_trim(EBBFS_TRIM_COST, 4, 2);
    assert_int_equal(ebbfs_contains(library, "h") + ebbfs_contains(library, "a"), 2);
    assert_trim(EBBFS_TRIM_FREE_SPACE, EBBFS_PERCENT(100), 2);
}

static void policies_apply_to_keys_and_directories(void **state)
{
    (void)state;
    uint64_t value;
    assert_ok(ebbfs_make_directory(library, "cache/packages"));
    assert_ok(ebbfs_set_policy(library, "cache/packages", EBBFS_POLICY_WHOLE, 1));
    set_text("staging/a", "1");
    assert_ok(ebbfs_set_item(library, "staging/b", "2", 1,
                             &(struct ebbfs_item){.ttl = 10 * EBBFS_SECOND}));
    set_text("staging/b", "3");
    assert_ok(ebbfs_rename(library, "staging", "cache/packages/one"));
    assert_int_equal(ebbfs_rename(library, "staging", "other/place"), -ENOENT);
    set_text("pinned/c", "4");
    assert_ok(ebbfs_set_policy(library, "pinned", EBBFS_POLICY_PIN, 1));
    reopen_with(NULL);
    advance_clock(4 * SECOND);
    assert_ok(ebbfs_get_policy(library, "cache/packages/one/b", EBBFS_POLICY_TTL, &value));
    assert_int_equal(value, 6 * EBBFS_SECOND);
    advance_clock(6 * SECOND);
    assert_trim(EBBFS_TRIM_COUNT, 0, 0);
    assert_int_equal(library_count(), 1);
    assert_invalid(ebbfs_set_policy(library, "pinned/c", EBBFS_POLICY_WHOLE, 1));
    assert_int_equal(ebbfs_clear(library, "pinned/c"), -ENOTDIR);
    assert_ok(ebbfs_clear(library, ""));
    assert_int_equal(library_count(), 0);
}

static void bad_arguments_are_refused(void **state)
{
    (void)state;
    struct ebbfs_value *value;
    struct ebbfs_reader *reader;
    struct ebbfs_writer *writer;
    struct ebbfs_iterator *iterator;
    struct ebbfs_info info;
    uint64_t number;
    const char *key = "a";
    set_text(key, "1");
    assert_true(!ebbfs_value_bytes(NULL) && !ebbfs_value_size(NULL) && !ebbfs_value_retain(NULL));
    assert_true(!ebbfs_value_new(1, NULL) && !ebbfs_value_new(SIZE_MAX, (void **)&value));
    assert_invalid(ebbfs_key_for(NULL, 1, (char[EBBFS_KEY_SIZE]){0}));
    assert_invalid(ebbfs_get(NULL, key, &value));
    assert_invalid(ebbfs_get(library, key, NULL));
    assert_invalid(ebbfs_set(NULL, key, "", 0));
    assert_invalid(ebbfs_set(library, key, NULL, 1));
    assert_invalid(ebbfs_set_item(library, key, "", 0, &(struct ebbfs_item){.placement = 3}));
    assert_invalid(ebbfs_set_item(library, key, "", 0, &(struct ebbfs_item){.reserved = {1}}));
    assert_invalid(ebbfs_remove(library, NULL));
    assert_invalid(ebbfs_remove_all(NULL));
    assert_invalid(ebbfs_get_many(library, NULL, 1, &value));
    assert_invalid(ebbfs_get_many(library, &key, 1, NULL));
    assert_invalid(ebbfs_remove_many(NULL, &key, 1));
    assert_invalid(ebbfs_reader_open(library, NULL, &reader));
    assert_invalid(ebbfs_reader_open(library, key, NULL));
    assert_invalid(ebbfs_reader_read(NULL, 0, &number, 1));
    assert_int_equal(ebbfs_reader_size(NULL), 0);
    assert_invalid(ebbfs_writer_open(NULL, key, NULL, &writer));
    assert_invalid(ebbfs_writer_open(library, NULL, NULL, &writer));
    assert_invalid(ebbfs_writer_write(NULL, "", 0));
    assert_invalid(ebbfs_writer_commit(NULL));
    assert_invalid(ebbfs_info(library, key, NULL, NULL));
    assert_invalid(ebbfs_info_many(library, &key, 1, NULL, NULL));
    assert_invalid(ebbfs_extended_at(NULL, 0, NULL));
    assert_invalid(ebbfs_get_extended(library, key, NULL, &value));
    assert_invalid(ebbfs_set_extended(library, key, "ebbfs.pin", "1", 1));
    assert_invalid(ebbfs_set_extended(library, NULL, "name", "1", 1));
    assert_invalid(ebbfs_iterator_open(NULL, &iterator));
    assert_invalid(ebbfs_iterator_next(NULL, &key, &info));
    assert_invalid(ebbfs_set_policy(library, key, EBBFS_POLICY_TTL, 0));
    assert_invalid(ebbfs_set_policy(library, key, EBBFS_POLICY_PIN, 2));
    assert_invalid(ebbfs_get_policy(library, key, 3, &number));
    assert_invalid(ebbfs_make_directory(library, "/"));
    assert_invalid(ebbfs_rename(library, key, ""));
    assert_invalid(ebbfs_clear(library, NULL));
    assert_invalid(ebbfs_totals(library, NULL));
    assert_invalid(ebbfs_stats(library, NULL));
    assert_invalid(ebbfs_trim(library, 99, 0, NULL));
    assert_invalid(ebbfs_trim(library, EBBFS_TRIM_AGE, EBBFS_NONE, NULL));
    ebbfs_value_release(NULL);
    ebbfs_reader_close(NULL);
    ebbfs_writer_abort(NULL);
    ebbfs_extended_release(NULL);
    ebbfs_iterator_close(NULL);
    assert_text(key, "1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LIBRARY_TEST(values_are_set_replaced_and_removed),
        LIBRARY_TEST(a_memory_hit_copies_nothing_and_outlives_the_cache),
        LIBRARY_TEST(malformed_keys_are_refused_and_any_string_maps_to_a_good_one),
        LIBRARY_TEST(a_value_that_cannot_fit_leaves_the_old_one),
        LIBRARY_TEST(large_values_stream),
        LIBRARY_TEST(each_item_can_choose_its_place),
        LIBRARY_TEST(batches_and_extended_data),
        LIBRARY_TEST(trims_follow_the_iterator),
        LIBRARY_TEST(policies_apply_to_keys_and_directories),
        LIBRARY_TEST(bad_arguments_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
