/* Rules, units and leftovers through the public library. */
#include "support/library.h"

static void set_rules(const char *text)
{
    assert_ok(ebbfs_set_rules(library, text, strlen(text), NULL));
}

static void rules_are_set_read_back_and_kept(void **state)
{
    (void)state;
    struct ebbfs_value *text;
    struct ebbfs_error error;
    set_rules("ttl 10s /api/");
    assert_invalid(ebbfs_set_rules(library, "\npin", 4, &error));
    assert_string_equal(error.message, "rules: line 2: pin needs a pattern");
    assert_invalid(ebbfs_set_rules(library, NULL, 1, NULL));
    reopen_with(NULL);
    assert_ok(ebbfs_get_rules(library, &text));
    assert_value(text, "ttl 10s /api/");
    assert_non_null(strstr(ebbfs_builtin_rules(), "with *-journal"));

    set_text("api/answer", "42");
    advance_clock(11 * SECOND);
    assert_int_equal(library_count(), 0);
}

static void a_unit_that_outgrows_a_limit_is_refused_and_then_dropped(void **state)
{
    (void)state;
    const enum ebbfs_setting limits[] = {EBBFS_COUNT_LIMIT, EBBFS_COST_LIMIT};
    set_rules("whole /u/*/");
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        assert_ok(ebbfs_configure(library, limits[i], 2, NULL));
        set_text("u/a/1", "x");
        set_text("u/a/2", "x");
        set_text("u/a/2", "y");
        assert_int_equal(ebbfs_set(library, "u/a/3", "x", 1), -ENOSPC);
        assert_int_equal(ebbfs_set(library, "u/a/done", "", 0), -ENOSPC);
        advance_clock(3 * SECOND);
        assert_int_equal(library_count(), 0);
        assert_ok(ebbfs_configure(library, limits[i], EBBFS_NONE, NULL));
    }
}

static void the_directories_that_sets_made_are_bounded(void **state)
{
    (void)state;
    struct ebbfs_stats numbers;
    assert_ok(ebbfs_configure(library, EBBFS_COUNT_LIMIT, 10, NULL));
    assert_ok(ebbfs_configure(library, EBBFS_LEFTOVER_LIMIT, 20, NULL));
    for (int user = 0; user < 100; user++) {
        char key[32];
        snprintf(key, sizeof key, "user/%d/avatar", user);
        set_text(key, "x");
    }
    assert_ok(ebbfs_stats(library, &numbers));
    assert_int_equal(numbers.leftovers, 20);
    assert_int_equal(numbers.leftovers_removed, 70);
    assert_int_equal(ebbfs_contains(library, "user/69"), 0);
    assert_int_equal(ebbfs_contains(library, "user/70"), -EISDIR);
}

/* With a tier, these are tested in tests/mount/shared.bats. */
static void push_and_pull_need_a_shared_tier(void **state)
{
    (void)state;
    struct ebbfs_value *text;
    struct ebbfs_error error;
    assert_ok(ebbfs_setting_text(library, EBBFS_SHARED, &text));
    assert_value(text, "none");
    assert_true(ebbfs_push(library, NULL, NULL, &error) < 0);
    assert_non_null(strstr(error.message, "shared"));
    assert_true(ebbfs_pull(library, "name", NULL, NULL) < 0);
    assert_invalid(ebbfs_push(NULL, NULL, NULL, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LIBRARY_TEST(rules_are_set_read_back_and_kept),
        LIBRARY_TEST(a_unit_that_outgrows_a_limit_is_refused_and_then_dropped),
        LIBRARY_TEST(the_directories_that_sets_made_are_bounded),
        LIBRARY_TEST(push_and_pull_need_a_shared_tier),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
