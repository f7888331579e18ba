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

static void a_ttl_runs_from_each_publish_however_much_the_value_is_used(void **state)
{
    (void)state;
    open_cache("");
    put_all("d/ d/before");
    set("d", EBBFS_POLICY_TTL, 10 * SECOND);
    put_all("d/sub/ d/sub/read d/rewritten d/own d/pinned");
    set("d/own", EBBFS_POLICY_TTL, 20 * SECOND);
    set("d/pinned", EBBFS_POLICY_PIN, 1);
    advance_clock(9 * SECOND);
    assert_ok(get("d/sub/read", 10, 1));
    put_all("d/rewritten");
    open_cache("");
    advance_clock(SECOND);
    assert_string_equal(eviction_order(), "d/before d/own d/rewritten");
    advance_clock(11 * SECOND);
    assert_string_equal(eviction_order(), "d/before");
}

static void a_move_starts_a_ttl_but_never_lengthens_one(void **state)
{
    (void)state;
    open_cache("");
    put_all("d/ file linked tree/ tree/sub/ tree/sub/file");
    set("d", EBBFS_POLICY_TTL, 10 * SECOND);
    advance_clock(100 * SECOND);
    assert_ok(rename_key("file", "d/file") | rename_key("tree", "d/tree") |
              link_key("linked", "d/link"));
    advance_clock(9 * SECOND);
    assert_ok(rename_key("d/file", "d/again") | rename_key("d/tree", "out"));
    assert_int_equal(stats().count, 3);
    advance_clock(SECOND);
    assert_string_equal(eviction_order(), "");
}

static void values_expire_in_order_of_their_deadlines(void **state)
{
    (void)state;
    enum {
        COUNT = 211
    };
    char key[16];
    open_cache("");
    for (int i = 0; i < 2 * COUNT; i++) {
        snprintf(key, sizeof key, "%d", i);
        put_all(key);
        set(key, EBBFS_POLICY_TTL, (1 + i * 37 % COUNT) * SECOND);
    }
    for (int i = COUNT; i < 2 * COUNT; i++) {
        snprintf(key, sizeof key, "%d", i);
        assert_ok(remove_key(key));
    }
    advance_clock(SECOND / 2);
    for (int left = COUNT; left >= 0; left--, advance_clock(SECOND))
        assert_int_equal(stats().count, left);
}

static void pins_outlast_every_limit_and_keep_their_place(void **state)
{
    (void)state;
    open_cache("age_limit=1h,count_limit=3");
    put_all("d/ a d/b c");
    set("a", EBBFS_POLICY_PIN, 1);
    set("d", EBBFS_POLICY_PIN, 1);
    put_all("e f");
    set("a", EBBFS_POLICY_PIN, 0);
    assert_string_equal(eviction_order(), "a f d/b");
    put_all("d/g d/h");
    assert_int_equal(put("i", 1, 1), -ENOSPC);
    trim_to(0);
    advance_clock(7200 * SECOND);
    open_cache("cost_limit=1");
    assert_ok(rename_key("d/g", "out"));
    assert_string_equal(eviction_order(), "d/b d/h");
}

static void a_unit_is_used_and_evicted_as_one(void **state)
{
    (void)state;
    struct opened opened;
    open_cache("");
    put_all(
        "w/ w/a/ w/a/1 w/b/ w/b/1 w/c/ w/c/1 w/d/ w/d/1 w/d/2 w/a/sub/ w/a/sub/2 w/b/2 w/loose");
    set("w", EBBFS_POLICY_WHOLE, 1);
    assert_string_equal(eviction_order(), "w/c/1 w/d/1 w/d/2 w/a/1 w/a/sub/2 w/b/1 w/b/2 w/loose");
    assert_ok(link_key("w/a/1", "outside"));
    set("w/d/2", EBBFS_POLICY_PIN, 1);
    assert_ok(get("w/b/1", 10, 1));
    open_cache("");
    assert_ok(engine_open_value(cache, find("w/c/1"), OPEN_WRITE, &opened));
    trim_to(6);
    assert_int_equal(find("w/a"), 0);
    assert_string_equal(eviction_order(), "w/loose w/b/1 w/b/2 w/c/1 w/d/1 w/d/2");
    trim_to(0);
    engine_close_value(cache, opened.body, true);
    assert_string_equal(eviction_order(), "w/c/1 w/d/1 w/d/2");
}

static void a_unit_goes_with_any_file_but_spares_links_outside(void **state)
{
    (void)state;
    open_cache("");
    put_all("w/ w/a/ w/a/expiring w/a/linked w/b/ w/b/small");
    set("w", EBBFS_POLICY_WHOLE, 1);
    assert_ok(link_key("w/a/linked", "outside") | put("w/b/large", 1000, 1));
    set("w/a/expiring", EBBFS_POLICY_TTL, SECOND);
    advance_clock(4 * SECOND);
    assert_ok(engine_trim(cache, EBBFS_TRIM_LARGER_THAN, 100, &(struct ebbfs_totals){0}));
    assert_string_equal(eviction_order(), "outside");
    assert_int_equal(find("w/a") | find("w/b"), 0);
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
}

static void a_cleared_directory_is_no_longer_incomplete(void **state)
{
    (void)state;
    open_cache("");
    put_all("whole/ staging/ staging/lost");
    set("whole", EBBFS_POLICY_WHOLE, 1);
    trim_to(0);
    open_cache("");
    assert_ok(engine_clear(cache, find("staging"), NULL, NULL));
    open_cache("");
    assert_ok(put("a", 10, 1) | link_key("a", "staging/a") |
              rename_key("staging", "whole/package"));
    assert_int_not_equal(find("whole/package/a"), 0);
}

/* Values of many sizes, some pinned and some in units, used in a random order. */
static void fill_at_random(uint64_t seed)
{
    enum {
        KEYS = 6000
    };
    char key[32];
    engine_clear_at_once(cache);
    put_all("whole/");
    set("whole", EBBFS_POLICY_WHOLE, 1);
    for (uint64_t step = 0; step < UINT64_C(2) * KEYS; step++) {
        const int number = (int)(step < KEYS ? step : random_below(&seed, KEYS));
        snprintf(key, sizeof key, "whole/%d", number / 40);
        if (step < KEYS && number % 40 == 0)
            assert_ok(make_directory(key));
        if (number % 10 == 0)
            snprintf(key, sizeof key, "whole/%d/%d", number / 40, number);
        else
            snprintf(key, sizeof key, "%d", number);
        const size_t size = number % 10 == 5 ? 900 : 1;
        assert_ok(step < KEYS ? put(key, size, 1) : get(key, size, 1));
        if (number % 100 == 1)
            set(key, EBBFS_POLICY_PIN, 1);
    }
    advance_clock(10 * SECOND);
}

static void a_large_trim_takes_what_many_small_ones_would(void **state)
{
    (void)state;
    struct ebbfs_totals removed;
    open_cache("");
    for (uint64_t seed = 1; seed <= 3; seed++) {
        const uint64_t goal = 50000 * seed;
        fill_at_random(seed);
        for (uint64_t cost = stats().cost; cost > goal;) {
            cost = max_u64(excess(cost, 20000), goal);
            assert_ok(engine_trim(cache, EBBFS_TRIM_COST, cost, &removed));
        }
        char *expected = strdup(eviction_order());
        fill_at_random(seed);
        assert_ok(engine_trim(cache, EBBFS_TRIM_COST, goal, &removed));
        assert_in_range(removed.count, 3500, 5900);
        assert_string_equal(eviction_order(), expected);
        free(expected);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_ttl_runs_from_each_publish_however_much_the_value_is_used),
        TEST(a_move_starts_a_ttl_but_never_lengthens_one),
        TEST(values_expire_in_order_of_their_deadlines),
        TEST(pins_outlast_every_limit_and_keep_their_place),
        TEST(a_unit_is_used_and_evicted_as_one),
        TEST(a_unit_goes_with_any_file_but_spares_links_outside),
        TEST(a_ttl_spares_a_writer_but_not_what_it_leaves_unchanged),
        TEST(a_large_trim_takes_what_many_small_ones_would),
        TEST(a_cleared_directory_is_no_longer_incomplete),
        TEST(a_package_that_lost_a_file_is_not_let_into_a_unit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
