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

int main(void)
{
    const struct CMUnitTest tests[] = {
        LIBRARY_TEST(a_deleted_store_is_made_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
