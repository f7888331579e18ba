/* Eviction alone: no store, lock, thread or clock. */
#include "support/simulation.h"

#include <stdio.h>

#include "base/cleanup.h"
#include "eviction/choice.h"
#include "eviction/victims.h"
#include "index/tree.h"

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

static void use_at_random(uint64_t *dice)
{
    char key[32];
    for (int step = 0; step < 400; step++) {
        const uint64_t number = random_below(dice, 1 + random_below(dice, 120));
        snprintf(key, sizeof key, number % 7 ? "%ju" : "units/%ju/a", (uintmax_t)number);
        if (!simulate_get(key))
            simulate_put(key, 1 + random_below(dice, number % 5 ? 10 : 100));
        simulate_time(random_below(dice, 100) ? 10 * MILLISECOND : 200 * SECOND);
    }
    simulate_time((int64_t)(4 + random_below(dice, 3) * random_below(dice, 100)) * SECOND);
}

static void the_adaptive_forecast_is_the_order_of_eviction(void **state)
{
    for (uint64_t seed = 1; seed <= 200; seed++) {
        uint64_t dice = seed;
        simulation.settings[EBBFS_EVICTION_POLICY] = true;
        simulation.settings[EBBFS_GRACE] = seed % 3 ? 60 * SECOND : 0;
        simulation.settings[EBBFS_COUNT_LIMIT] = seed % 4 < 2 ? 70 : EBBFS_NONE;
        simulation.settings[EBBFS_COST_LIMIT] = seed % 2 ? 900 : EBBFS_NONE;
        simulate_directory("units")->whole = true;
        use_at_random(&dice);
        const char *forecast = simulated_order();
        auto_buffer struct buffer went = {0};
        for (struct node *victim;
             (victim = next_victim(&simulation.eviction, RANK_RECENT, NEVER));) {
            buffer_add(&went, went.size > 0 ? " " : "");
            tree_path(is_value(victim) ? victim->names : tree_first_child(victim), &went);
            evict(&simulation.eviction, victim, EBBFS_CAUSE_TRIM);
        }
        assert_true(went.size > 0);
        assert_string_equal(forecast, buffer_text(&went));
        simulation_teardown(state);
        simulation_setup(state);
    }
}

static void a_hot_unit_does_not_send_the_search_for_cold_ones_back(void **state)
{
    (void)state;
    struct eviction *eviction = &simulation.eviction;
    simulation.settings[EBBFS_EVICTION_POLICY] = true;
    simulation.settings[EBBFS_GRACE] = 0;
    simulate_directory("units")->whole = true;
    const char *const keys[] = {"units/u/a", "hot", "cold"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        simulate_put(keys[i], 1);
        simulate_time(60 * SECOND);
    }
    set_hot(eviction, simulated_node("units/u"), true);
    set_hot(eviction, simulated_node("hot"), true);
    set_hot(eviction, simulated_node("cold"), false);
    assert_ptr_equal(next_victim(eviction, RANK_RECENT, NEVER), simulated_node("cold"));
    evict(eviction, simulated_node("units/u"), EBBFS_CAUSE_AGE);
    assert_ptr_equal(eviction->order.cursors[COLD_CURSORS], &simulated_node("cold")->order);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIMULATED(the_least_recently_used_goes_first),
        SIMULATED(no_more_goes_than_the_cost_limit_needs),
        SIMULATED(a_unit_is_used_and_evicted_as_one),
        SIMULATED(age_counts_from_the_last_use),
        SIMULATED(the_adaptive_forecast_is_the_order_of_eviction),
        SIMULATED(a_hot_unit_does_not_send_the_search_for_cold_ones_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
