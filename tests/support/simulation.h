/* The real eviction code on an index alone, with a time that the test moves. */
#pragma once

#include "eviction/eviction.h"
#include "support/fixture.h"

extern struct simulation {
    struct index index;
    struct memory_tier memory;
    struct eviction eviction;
    uint64_t settings[SETTING_COUNT];
    struct rules *rules;
    struct moment time;
} simulation;

int simulation_setup(void **state);
int simulation_teardown(void **state);
#define SIMULATED(test) cmocka_unit_test_setup_teardown(test, simulation_setup, simulation_teardown)

/* Lets time pass, and applies the limits. So does each call below. */
void simulate_time(int64_t nanoseconds);
void simulate_rules(const char *text);
/* Both make the directories on the way. */
struct node *simulate_directory(const char *path);
void simulate_put(const char *key, uint64_t size);
/* Whether it was a hit. */
bool simulate_get(const char *key);

struct node *simulated_node(const char *path);
/* What can be evicted, next to go first, with spaces between. Valid until the next call. */
const char *simulated_order(void);
