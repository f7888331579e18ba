/* Eviction alone: no store, lock, thread or clock. */
#include "support/simulation.h"

static void the_least_recently_used_goes_first(void **state)
{
    (void)state;
    simulation.settings[EBBFS_COUNT_LIMIT] = 3;
    simulate_put("a", 1);
    simulate_put("b", 1);
    simulate_put("c", 1);
    assert_true(simulate_get("a"));
    simulate_put("d", 1);
    assert_string_equal(simulated_order(), "c a d");
    assert_int_equal(simulation.eviction.evicted[EBBFS_CAUSE_COUNT], 1);
}

static void no_more_goes_than_the_cost_limit_needs(void **state)
{
    (void)state;
    simulation.settings[EBBFS_COST_LIMIT] = 100;
    simulate_put("a", 30);
    simulate_put("b", 30);
    simulate_put("c", 30);
    simulate_put("d", 41);
    assert_string_equal(simulated_order(), "c d");
}

static void a_unit_is_used_and_evicted_as_one(void **state)
{
    (void)state;
    simulate_directory("units")->whole = true;
    simulate_put("units/u/a", 1);
    simulate_put("plain", 1);
    simulate_put("units/u/deep/b", 1);
    simulate_time(3600 * SECOND);
    assert_string_equal(simulated_order(), "plain units/u/a units/u/deep/b");
    simulation.settings[EBBFS_COUNT_LIMIT] = 1;
    simulate_time(0);
    assert_string_equal(simulated_order(), "");
    assert_null(simulated_node("units/u"));
}

static void age_counts_from_the_last_use(void **state)
{
    (void)state;
    simulation.settings[EBBFS_AGE_LIMIT] = 10 * SECOND;
    simulate_put("a", 1);
    simulate_put("b", 1);
    simulate_time(6 * SECOND);
    assert_true(simulate_get("a"));
    simulate_time(6 * SECOND);
    assert_string_equal(simulated_order(), "a");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIMULATED(the_least_recently_used_goes_first),
        SIMULATED(no_more_goes_than_the_cost_limit_needs),
        SIMULATED(a_unit_is_used_and_evicted_as_one),
        SIMULATED(age_counts_from_the_last_use),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
