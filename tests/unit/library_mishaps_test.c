/* The public library when things around it go wrong. */
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/io.h"
#include "base/numbers.h"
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

struct streams {
    struct ebbfs_reader *reader;
    struct ebbfs_writer *writers[2];
    struct ebbfs_iterator *iterator;
};

/* Returns the position, from 1, of the first call that was not refused, or else 0. */
static int try_every_call(const struct streams *inherited)
{
    const char *key = "k";
    struct streams made;
    struct ebbfs_value *value;
    struct ebbfs_info info;
    uint64_t number;
    const int64_t results[] = {
        ebbfs_set(library, "k", "child", 5),
        ebbfs_get(library, "k", &value),
        ebbfs_contains(library, "k"),
        ebbfs_remove(library, "k"),
        ebbfs_remove_all(library),
        ebbfs_get_many(library, &key, 1, &value),
        ebbfs_remove_many(library, NULL, 0),
        ebbfs_info_many(library, &key, 1, &info, NULL),
        ebbfs_get_extended(library, "k", "a", &value),
        ebbfs_set_extended(library, "k", "a", "b", 1),
        ebbfs_set_async(library, "k", "child", 5, NULL, NULL),
        ebbfs_totals_async(library, NULL, NULL),
        ebbfs_wait(library),
        ebbfs_setting(library, EBBFS_COST_LIMIT, &number),
        ebbfs_configure(library, EBBFS_COST_LIMIT, 1, NULL),
        ebbfs_configure_text(library, "cost_limit", "1", NULL),
        ebbfs_set_rules(library, "", 0, NULL),
        ebbfs_get_rules(library, &value),
        ebbfs_commit(library),
        ebbfs_sync(library),
        ebbfs_totals(library, &(struct ebbfs_totals){0}),
        ebbfs_stats(library, &(struct ebbfs_stats){0}),
        ebbfs_trim(library, EBBFS_TRIM_COUNT, 0, NULL),
        ebbfs_on_event(library, (enum ebbfs_event)0, true, NULL, NULL),
        ebbfs_report_event(library, (enum ebbfs_event)0),
        ebbfs_set_policy(library, "", EBBFS_POLICY_PIN, 1),
        ebbfs_get_policy(library, "", EBBFS_POLICY_PIN, &number),
        ebbfs_clear(library, ""),
        ebbfs_make_directory(library, "d"),
        ebbfs_rename(library, "k", "l"),
        ebbfs_reader_open(library, "k", &made.reader),
        ebbfs_writer_open(library, "k", NULL, &made.writers[0]),
        ebbfs_iterator_open(library, &made.iterator),
        ebbfs_reader_read(inherited->reader, 0, &number, 1),
        ebbfs_writer_write(inherited->writers[0], "child", 5),
        ebbfs_writer_commit(inherited->writers[0]),
        ebbfs_iterator_next(inherited->iterator, &key, NULL),
        ebbfs_close(library, NULL),
    };
    ebbfs_reader_close(inherited->reader);
    ebbfs_writer_abort(inherited->writers[1]);
    ebbfs_iterator_close(inherited->iterator);
    for (size_t i = 0; i < COUNT_OF(results); i++) {
        if (results[i] != -ECHILD)
            return (int)i + 1;
    }
    return 0;
}

static void the_child_of_a_fork_is_refused_and_harms_nothing(void **state)
{
    (void)state;
    static const char *const keys[] = {"first", "second"};
    const struct ebbfs_item in_file = {.placement = EBBFS_PLACE_IN_FILE};
    struct streams streams;
    set_text("k", "parent");
    assert_ok(ebbfs_reader_open(library, "k", &streams.reader));
    assert_ok(ebbfs_iterator_open(library, &streams.iterator));
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        assert_ok(ebbfs_writer_open(library, keys[i], &in_file, &streams.writers[i]));
        assert_ok(ebbfs_writer_write(streams.writers[i], "parent", 6));
    }
    const pid_t child = fork();
    if (child == 0) {
        alarm(10);
        _exit(try_every_call(&streams));
    }
    int status = -1;
    waitpid(child, &status, 0);
    ebbfs_reader_close(streams.reader);
    ebbfs_iterator_close(streams.iterator);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        assert_ok(ebbfs_writer_commit(streams.writers[i]));
    assert_int_equal(status, 0);
    reopen_with(NULL);
    assert_text("k", "parent");
    assert_text("first", "parent");
    assert_text("second", "parent");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LIBRARY_TEST(a_deleted_store_is_made_again),
        LIBRARY_TEST(a_ttl_of_none_overrules_every_other),
        LIBRARY_TEST(the_child_of_a_fork_is_refused_and_harms_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
