/* What the committer and a close leave on disk. */
#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/io.h"
#include "support/fixture.h"

static uint64_t files_in_store(void)
{
    auto_close const int store = open(store_path, O_RDONLY);
    auto_closedir DIR *folder = directory_open(store, "files");
    uint64_t count = 0;
    while (folder && directory_next(folder))
        count++;
    return count;
}

static _Atomic int64_t time_now = 1700000000 * SECOND;
static _Atomic int readings_until_jump;

static int64_t jump_under_the_committer(void)
{
    char name[16];
    pthread_getname_np(pthread_self(), name, sizeof name);
    if (strcmp(name, "ebbfs-commit") == 0 && --readings_until_jump == 0)
        time_now += 7200 * SECOND;
    return time_now;
}

static void an_expiry_at_any_point_of_a_commit_is_committed_too(void **state)
{
    (void)state;
    clock_replace(jump_under_the_committer);
    open_cache("age_limit=1h,inline_threshold=0,commit_interval=1ms");
    for (int reading = 1; reading <= 10; reading++) {
        /* A jump left over from the last round could evict the key in the middle of the put. */
        readings_until_jump = 0;
        assert_ok(put("value", 10, 1));
        readings_until_jump = reading;
        assert_ok(engine_commit(cache, false));
        const int64_t deadline = clock_steady() + 10 * SECOND;
        do {
            usleep(2000);
            assert_true(clock_steady() < deadline);
        } while (files_in_store() != stats().count);
    }
}

static void delete_while_held(const char *key)
{
    struct entry entry;
    assert_ok(put(key, 100000, 1));
    assert_ok(engine_lookup(cache, ROOT_HANDLE, span_of(key), &entry));
    assert_ok(remove_key(key));
}

static void a_deleted_value_that_is_still_held_goes_at_a_sync_or_a_close(void **state)
{
    (void)state;
    open_cache("commit_interval=1h");
    delete_while_held("a");
    assert_ok(engine_sync(cache));
    assert_int_equal(files_in_store(), 0);
    delete_while_held("b");
    close_cache();
    assert_int_equal(files_in_store(), 0);
}

static void an_append_that_was_never_published_gives_its_space_back(void **state)
{
    (void)state;
    static char tail[4 << 20];
    struct opened opened;
    struct stat status;
    char path[400];
    open_cache("");
    assert_ok(put("log", 100000, 1));
    assert_ok(engine_open_value(cache, find("log"), OPEN_WRITE, &opened));
    assert_ok(engine_write(cache, opened.body, 100000, tail, sizeof tail));
    open_cache("");
    assert_ok(get("log", 100000, 1));
    snprintf(path, sizeof path, "%s/files/00000000", store_path);
    assert_ok(stat(path, &status));
    assert_int_equal(status.st_size, 100000);
}

static void a_compaction_that_a_crash_cut_short_is_deleted(void **state)
{
    (void)state;
    char path[400];
    open_cache("");
    close_cache();
    snprintf(path, sizeof path, "%s/manifest.db.compact", store_path);
    assert_ok(close(creat(path, 0600)));
    open_cache("");
    assert_int_equal(access(path, F_OK), -1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(an_expiry_at_any_point_of_a_commit_is_committed_too),
        TEST(a_deleted_value_that_is_still_held_goes_at_a_sync_or_a_close),
        TEST(an_append_that_was_never_published_gives_its_space_back),
        TEST(a_compaction_that_a_crash_cut_short_is_deleted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
