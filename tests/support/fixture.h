/* For the C tests: a store in a temporary directory, a clock that stands still, and keys. */
#pragma once

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "engine/engine.h"

/* cmocka has a fail() of its own. */
#undef fail
#include <cmocka.h>

#include "support/random.h"

#define assert_ok(call) assert_int_equal(call, 0)

extern struct cache *cache;
extern char work_path[256];
extern char store_path[300];

/* Makes the directory and stops the clock; closes `cache` and removes the directory. */
int fixture_setup(void **state);
int fixture_teardown(void **state);
#define TEST(function) cmocka_unit_test_setup_teardown(function, fixture_setup, fixture_teardown)

void advance_clock(int64_t nanoseconds);

/* `settings` is as in "count_limit=3,age_limit=1h". Closes `cache` first if it is open. */
void open_cache(const char *settings);
void close_cache(void);
void configure(const char *settings);

/* The node at a path, or 0. It is not held. */
handle_t find(const char *path);
int make_directory(const char *path);
int rename_key(const char *from, const char *to);
int link_key(const char *from, const char *to);
int remove_key(const char *path);

/* Opens for writing, as `>` does. */
int begin_value(const char *path, struct body **body);
/* A value's bytes follow from its seed. */
int put(const char *path, size_t size, uint64_t seed);
/* Returns 0, -ENOENT for a miss, or another error. Wrong bytes fail the test. */
int get(const char *path, size_t size, uint64_t seed);
int get_either(const char *path, size_t size, uint64_t seed, uint64_t other_seed);

struct ebbfs_stats stats(void);
/* The keys in eviction order, with spaces between. Valid until the next call. */
const char *eviction_order(void);
