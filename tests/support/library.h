/* For the tests of the public library. */
#pragma once

#include "ebbfs.h"
#include "support/fixture.h"

#define assert_invalid(call) assert_int_equal(call, -EINVAL)

static struct ebbfs *library;

static inline int library_setup(void **state)
{
    return fixture_setup(state) < 0 ? -1 : ebbfs_open(store_path, NULL, &library, NULL);
}

static inline int library_teardown(void **state)
{
    return ebbfs_close(library, NULL) | fixture_teardown(state);
}

#define LIBRARY_TEST(function)                                                                     \
    cmocka_unit_test_setup_teardown(function, library_setup, library_teardown)

/* Frees the options, which may be NULL. */
static inline void reopen_with(struct ebbfs_options *options)
{
    assert_ok(ebbfs_close(library, NULL));
    assert_ok(ebbfs_open(store_path, options, &library, NULL));
    ebbfs_options_free(options);
}

static inline void set_text(const char *key, const char *text)
{
    assert_ok(ebbfs_set(library, key, text, strlen(text)));
}

static inline void assert_value(struct ebbfs_value *value, const char *text)
{
    assert_non_null(value);
    assert_int_equal(ebbfs_value_size(value), strlen(text));
    assert_memory_equal(ebbfs_value_bytes(value), text, strlen(text));
    ebbfs_value_release(value);
}

static inline void assert_text(const char *key, const char *text)
{
    struct ebbfs_value *value;
    assert_ok(ebbfs_get(library, key, &value));
    assert_value(value, text);
}

static inline struct ebbfs_info info_of(const char *key)
{
    struct ebbfs_info info;
    assert_ok(ebbfs_info(library, key, &info, NULL));
    return info;
}

static inline uint64_t library_count(void)
{
    struct ebbfs_totals totals;
    assert_ok(ebbfs_totals(library, &totals));
    return totals.count;
}
