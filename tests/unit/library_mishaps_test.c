/* The public library when things around it go wrong. */
#include <fcntl.h>

#include "base/io.h"
#include "support/library.h"

static void a_deleted_store_is_made_again(void **state)
{
    (void)state;
    static const char large[100000];
    set_text("old", "x");
    assert_ok(ebbfs_sync(library));
    assert_ok(remove_tree(AT_FDCWD, store_path));
    set_text("small", "y");
    assert_ok(ebbfs_set(library, "large", large, sizeof large));
    assert_int_equal(ebbfs_sync(library), -EIO);
    assert_ok(ebbfs_sync(library));
    reopen_with(NULL);
    assert_int_equal(library_count(), 2);
    assert_text("small", "y");
    assert_int_equal(info_of("large").size, sizeof large);
}

static uint64_t ttl_of(const char *key)
{
    uint64_t ttl = 0;
    assert_ok(ebbfs_get_policy(library, key, EBBFS_POLICY_TTL, &ttl));
    return ttl;
}

static void set_with_ttl(const char *key, uint64_t ttl)
{
    assert_ok(ebbfs_set_item(library, key, "x", 1, &(struct ebbfs_item){.ttl = ttl}));
}

static void a_ttl_of_none_overrules_every_other(void **state)
{
    (void)state;
    const uint64_t hour = 3600 * EBBFS_SECOND;
    set_with_ttl("own", hour);
    set_with_ttl("own", EBBFS_NONE);
    assert_int_equal(ttl_of("own"), EBBFS_NONE);

    assert_ok(ebbfs_set_policy(library, "", EBBFS_POLICY_TTL, hour));
    set_with_ttl("lasting", EBBFS_NONE);
    set_with_ttl("plain", 0);
    assert_int_equal(ttl_of("lasting"), EBBFS_NONE);
    assert_in_range(ttl_of("plain"), 1, hour);

    reopen_with(NULL);
    set_text("lasting", "it carries over");
    assert_int_equal(ttl_of("lasting"), EBBFS_NONE);
    set_with_ttl("lasting", 2 * hour);
    assert_in_range(ttl_of("lasting"), hour, 2 * hour);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LIBRARY_TEST(a_deleted_store_is_made_again),
        LIBRARY_TEST(a_ttl_of_none_overrules_every_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
