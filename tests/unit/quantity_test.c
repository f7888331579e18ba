#include "support/fixture.h"

static void assert_parses(enum ebbfs_setting setting, const char *text, uint64_t expected)
{
    uint64_t value = 1;
    struct ebbfs_error error;
    if (quantity_parse(&setting_table[setting].quantity, span_of(text), &value, &error) < 0)
        fail_msg("%s", error.message);
    assert_int_equal(value, expected);
}

static void assert_refused(enum ebbfs_setting setting, const char *text, const char *reason)
{
    uint64_t value = 7;
    struct ebbfs_error error;
    assert_int_equal(
        quantity_parse(&setting_table[setting].quantity, span_of(text), &value, &error), -EINVAL);
    assert_int_equal(value, 7);
    if (!strstr(error.message, reason) ||
        !strstr(error.message, setting_table[setting].quantity.name))
        fail_msg("'%s' gave: %s", text, error.message);
}

static void sizes_are_powers_of_1024(void **state)
{
    (void)state;
    const char *const spellings[] = {"64M",   "64m",         "64MB",    "64MiB",
                                     "64 mb", " 65536K\r\n", "0.0625G", "\357\273\27764M"};
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        assert_parses(EBBFS_COST_LIMIT, spellings[i], 64 * MIB);
    assert_parses(EBBFS_COST_LIMIT, "1.5G", 1536 * MIB);
    assert_parses(EBBFS_COST_LIMIT, "9223372036854775807", INT64_MAX);
    assert_parses(EBBFS_COST_LIMIT, "Unlimited", EBBFS_NONE);
    assert_parses(EBBFS_FREE_SPACE_LIMIT, "12.5 %", EBBFS_PERCENT(12.5));
    assert_int_equal(quantity_space_bytes(EBBFS_PERCENT(12.5), 8 * TIB), TIB);
}

static void durations_add_up_in_falling_units(void **state)
{
    (void)state;
    const char *const spellings[] = {"5400", "5400s", "90m",    "90min",
                                     "1.5h", "1h30m", "1H 30M", "5400000ms"};
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        assert_parses(EBBFS_AGE_LIMIT, spellings[i], 5400 * SECOND);
    assert_parses(EBBFS_AGE_LIMIT, "2w", SECOND * 14 * 86400);
    assert_refused(EBBFS_AGE_LIMIT, "30m1h", "ambiguous");
    assert_refused(EBBFS_AGE_LIMIT, "1h30", "ambiguous");
    assert_refused(EBBFS_AGE_LIMIT, "1mo", "unknown unit");
}

static void bad_values_are_refused_with_their_cause(void **state)
{
    (void)state;
    assert_refused(EBBFS_COST_LIMIT, "-1", "negative");
    assert_refused(EBBFS_COST_LIMIT, "1,5G", "ambiguous");
    assert_refused(EBBFS_COST_LIMIT, "1 000", "ambiguous");
    assert_refused(EBBFS_COST_LIMIT, "0", "ambiguous");
    assert_refused(EBBFS_COST_LIMIT, "", "empty");
    assert_refused(EBBFS_COST_LIMIT, "1.5", "whole number");
    assert_refused(EBBFS_COST_LIMIT, "10%", "unknown unit");
    assert_refused(EBBFS_COST_LIMIT, "9223372036854775808", "too large");
    assert_refused(EBBFS_COST_LIMIT, "18446744073709551616", "too large");
    assert_refused(EBBFS_COST_LIMIT, "16777216T", "too large");
    assert_refused(EBBFS_COST_LIMIT, "\x1b[2J", "\\x1b");
    assert_refused(EBBFS_COUNT_LIMIT, "10k", "plain number");
    assert_refused(EBBFS_FREE_SPACE_LIMIT, "101%", "whole disk");
    assert_refused(EBBFS_TRIM_INTERVAL, "none", "not allowed");
    assert_refused(EBBFS_INLINE_THRESHOLD, "17M", "at most 16M");
    assert_refused(EBBFS_MEMORY_PRESSURE, "maybe", "on or off");
}

static void what_is_read_back_parses_to_the_same_value(void **state)
{
    (void)state;
    uint64_t dice = 1;
    for (int i = 0; i < 10000; i++) {
        const uint64_t value = 1 + (random_next(&dice) >> (2 + i % 62));
        const uint64_t share = EBBFS_PERCENT(0) + random_below(&dice, 100000001);
        assert_parses(EBBFS_AGE_LIMIT, setting_format(EBBFS_AGE_LIMIT, value).text, value);
        assert_parses(EBBFS_COST_LIMIT, setting_format(EBBFS_COST_LIMIT, value).text, value);
        assert_parses(EBBFS_FREE_SPACE_LIMIT, setting_format(EBBFS_FREE_SPACE_LIMIT, share).text,
                      share);
    }
}

static void a_mistyped_name_gets_a_suggestion(void **state)
{
    (void)state;
    struct ebbfs_error error;
    assert_int_equal(setting_find(span_of(" Cost-Limit "), NULL), EBBFS_COST_LIMIT);
    assert_int_equal(setting_find(span_of("age_limt"), &error), -EINVAL);
    assert_string_equal(error.message, "unknown setting 'age_limt'; did you mean age_limit?");
    assert_int_equal(setting_find(span_of("zzz"), &error), -EINVAL);
    assert_string_equal(error.message, "unknown setting 'zzz'");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_are_powers_of_1024),
        cmocka_unit_test(durations_add_up_in_falling_units),
        cmocka_unit_test(bad_values_are_refused_with_their_cause),
        cmocka_unit_test(what_is_read_back_parses_to_the_same_value),
        cmocka_unit_test(a_mistyped_name_gets_a_suggestion),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
