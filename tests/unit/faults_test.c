/* A short workload, run once for each call in it that can fail. ASan finds the leaks. */
// Builds: asan
#include <dirent.h>
#include <unistd.h>

#include "base/clock.h"
#include "support/faults.h"
#include "support/fixture.h"

enum {
    SMALL = 700,
    LARGE = 70000,
    OLD = 1,
    NEW = 2
};

/* Values of both versions have one size, so a mix of them would not stand out by its length. */
static const struct {
    const char *key;
    size_t size;
} values[] = {{"d/small", SMALL}, {"d/large", LARGE}, {"edited", LARGE}, {"moved", SMALL}};

static void fill_store(void)
{
    open_cache("commit_interval=1h,memory_cost_limit=64K");
    if (!find("d"))
        assert_ok(make_directory("d"));
    assert_ok(engine_set_policy(cache, find("d"), EBBFS_POLICY_TTL, 3600 * SECOND));
    for (size_t i = 0; i < COUNT_OF(values); i++)
        assert_ok(put(values[i].key, values[i].size, OLD));
    assert_ok(put("untouched", SMALL, OLD));
    close_cache();
}

/* Returns false if the call failed, which may leave the value partly written, as on any disk. */
static bool edit_in_place(void)
{
    static char bytes[LARGE];
    struct opened opened;
    if (engine_open_value(cache, find("edited"), OPEN_WRITE, &opened) < 0)
        return true;
    random_fill(bytes, LARGE, NEW);
    const int result = engine_write(cache, opened.body, 0, bytes, LARGE);
    engine_fsync(cache, opened.body, true);
    engine_close_value(cache, opened.body, true);
    return result == 0;
}

struct outcome {
    bool edit_is_whole;
    bool all_succeeded;
};

static struct outcome run_workload(void)
{
    if (engine_open(&(struct engine_options){.path = store_path}, &cache, NULL) < 0)
        return (struct outcome){true, false};
    struct ebbfs_totals removed;
    int failures = 0;
    for (size_t i = 0; i < 2; i++) {
        failures += get(values[i].key, values[i].size, OLD) < 0;
        failures += put(values[i].key, values[i].size, NEW) < 0;
    }
    const bool edit_is_whole = edit_in_place();
    failures += put("temporary", SMALL, NEW) < 0 || rename_key("temporary", "moved") < 0;
    failures += link_key("moved", "d/link") < 0 || remove_key("d/link") < 0;
    failures +=
        engine_set_xattr(cache, find("moved"), span_of("user.a"), &(struct span){"b", 1}, 0) < 0;
    failures += put("trimmed", LARGE + 1, NEW) < 0;
    failures += engine_trim(cache, EBBFS_TRIM_LARGER_THAN, LARGE, &removed) < 0;
    failures += engine_sync(cache) < 0;
    failures += engine_close(cache, NULL) < 0;
    cache = NULL;
    return (struct outcome){edit_is_whole, failures == 0};
}

static void verify_store(struct outcome outcome, bool may_lose)
{
    open_cache("");
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        if (strcmp(values[i].key, "edited") == 0 && !outcome.edit_is_whole)
            continue;
        const int result = get_either(values[i].key, values[i].size, OLD, NEW);
        assert_true(result == 0 || result == -ENOENT);
    }
    /* A shortage is never taken for damage. */
    assert_true(get("untouched", SMALL, OLD) == 0 || may_lose);
}

static int open_descriptors(void)
{
    int count = 0;
    DIR *folder = opendir("/proc/self/fd");
    for (; folder && readdir(folder); count++)
        continue;
    if (folder)
        closedir(folder);
    return count;
}

static void fail_each_call(enum fault fault, bool lasting, long at_least)
{
    const int descriptors = open_descriptors();
    long nth = 0;
    struct outcome outcome;
    for (bool struck = true; struck;) {
        fill_store();
        faults_arm(fault, ++nth, lasting);
        outcome = run_workload();
        struck = faults_disarm();
        verify_store(outcome, fault == FAULT_IO_ERROR || (fault == FAULT_DISK_FULL && lasting));
    }
    close_cache();
    print_message("# %ld calls\n", nth - 1);
    assert_true(outcome.all_succeeded);
    assert_in_range(nth, at_least, 100000);
    assert_int_equal(open_descriptors(), descriptors);
}

static void each_allocation_fails(void **state)
{
    (void)state;
    fail_each_call(FAULT_MEMORY, false, 500);
}

static void each_io_call_fails(void **state)
{
    (void)state;
    fail_each_call(FAULT_IO_ERROR, false, 100);
}

static void the_disk_dies_at_each_io_call(void **state)
{
    (void)state;
    fail_each_call(FAULT_IO_ERROR, true, 100);
}

static void the_disk_is_full_at_each_write(void **state)
{
    (void)state;
    fail_each_call(FAULT_DISK_FULL, false, 30);
    fail_each_call(FAULT_DISK_FULL, true, 30);
}

static void memory_pressure_empties_the_memory_tier(void **state)
{
    (void)state;
    static char path[400];
    snprintf(path, sizeof path, "%s/report", work_path);
    FILE *report = fopen(path, "w");
    fputs("some avg10=40.00 avg60=9.00 avg300=2.00 total=1\n", report);
    fclose(report);
    open_cache("trim_interval=1ms");
    assert_ok(put("a", SMALL, OLD));
    assert_int_equal(stats().memory_count, 1);
    faults_pressure_file = path;
    for (const int64_t deadline = clock_steady() + 20 * SECOND; stats().memory_count > 0;
         usleep(1000))
        assert_true(clock_steady() < deadline);
    faults_pressure_file = NULL;
    assert_ok(get("a", SMALL, OLD));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(each_allocation_fails),
        TEST(each_io_call_fails),
        TEST(the_disk_dies_at_each_io_call),
        TEST(the_disk_is_full_at_each_write),
        TEST(memory_pressure_empties_the_memory_tier),
    };
    /* Thousands of opens and closes would spend all their time in fsync. */
    if (access("/dev/shm", W_OK) == 0)
        setenv("TMPDIR", "/dev/shm", 1);
    faults_install();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
