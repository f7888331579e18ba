/* Ttls, pins and units, on a clock that the tests move. */
#include "support/fixture.h"

static void set(const char *path, enum ebbfs_policy policy, uint64_t value)
{
    assert_ok(engine_set_policy(cache, find(path), policy, value));
}

static void put_all(const char *keys)
{
    char key[64];
    for (int length; sscanf(keys, "%63s%n", key, &length) == 1; keys += length) {
        const size_t last = strlen(key) - 1;
        const bool is_directory = key[last] == '/';
        key[last + !is_directory] = '\0';
        assert_ok(is_directory ? make_directory(key) : put(key, 10, 1));
    }
}

static void trim_to(uint64_t count)
{
    struct ebbfs_totals expected;
    struct ebbfs_totals removed;
    assert_ok(engine_preview_trim(cache, EBBFS_TRIM_COUNT, count, &expected));
    assert_ok(engine_trim(cache, EBBFS_TRIM_COUNT, count, &removed));
    assert_int_equal(removed.count, expected.count);
}

static void a_ttl_spares_a_writer_but_not_what_it_leaves_unchanged(void **state)
{
    (void)state;
    struct opened writing;
    struct opened idle;
    open_cache("");
    set("", EBBFS_POLICY_TTL, SECOND);
    put_all("written idle");
    assert_ok(engine_open_value(cache, find("written"), OPEN_WRITE, &writing));
    assert_ok(engine_open_value(cache, find("idle"), OPEN_WRITE, &idle));
    advance_clock(2 * SECOND);
    assert_ok(engine_write(cache, writing.body, 10, "more", 4));
    engine_close_value(cache, writing.body, true);
    engine_close_value(cache, idle.body, true);
    assert_string_equal(eviction_order(), "written");
}

static void a_package_that_lost_a_file_is_not_let_into_a_unit(void **state)
{
    (void)state;
    const char *const targets[] = {"whole/package", "whole/scope/package"};
    open_cache("");
    put_all("whole/ whole/scope/");
    set("whole", EBBFS_POLICY_WHOLE, 1);
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        put_all("staging/ staging/lib/ staging/lib/a staging/b");
        assert_ok(engine_trim(cache, EBBFS_TRIM_COUNT, 1, &(struct ebbfs_totals){0}));
        open_cache("");
        make_directory("whole/scope");
        assert_ok(rename_key("staging", targets[i]));
        assert_string_equal(eviction_order(), "");
    }
    trim_to(0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_ttl_spares_a_writer_but_not_what_it_leaves_unchanged),
        TEST(a_package_that_lost_a_file_is_not_let_into_a_unit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
