/* The memory tier alone. Each object is a counter of how often it was released. */
#include <pthread.h>
#include <unistd.h>

#include "base/clock.h"
#include "support/library.h"

static struct ebbfs_memory *memory;
static _Atomic int released[26];
static _Atomic pthread_t releasing_thread;

/* It calls back into the cache, which would hang if it ran under the lock. */
static void release(void *context, void *object)
{
    struct ebbfs_memory **owner = context;
    ebbfs_memory_contains(*owner, "x", 1);
    releasing_thread = pthread_self();
    ++*(_Atomic int *)object;
}

static int setup(void **state)
{
    for (size_t i = 0; i < COUNT_OF(released); i++)
        released[i] = 0;
    return fixture_setup(state) | ebbfs_memory_new(release, &memory, &memory);
}

static int teardown(void **state)
{
    ebbfs_memory_free(memory);
    return fixture_teardown(state);
}

static void add(const char *keys, uint64_t cost)
{
    for (; *keys; keys++)
        assert_ok(ebbfs_memory_set(memory, keys, 1, (void *)&released[*keys - 'a'], cost));
}

static void assert_holds(const char *expected)
{
    char found[27] = "";
    for (const char *key = "abcdefg"; *key; key++) {
        if (ebbfs_memory_contains(memory, key, 1) == 1)
            found[strlen(found)] = *key;
    }
    assert_string_equal(found, expected);
}

static void await_release(char key)
{
    for (const int64_t deadline = clock_steady() + 20 * SECOND; !released[key - 'a']; usleep(500))
        assert_true(clock_steady() < deadline);
}

static void the_three_limits_evict_the_least_recently_used(void **state)
{
    (void)state;
    struct ebbfs_object *reference;
    struct ebbfs_totals totals;
    uint64_t limit;
    add("abcde", 10);
    assert_ok(ebbfs_memory_get(memory, "a", 1, &reference));
    ebbfs_object_release(reference);
    assert_ok(ebbfs_memory_configure(memory, EBBFS_MEMORY_COUNT_LIMIT, 4, NULL));
    assert_holds("acde");
    assert_ok(ebbfs_memory_configure(memory, EBBFS_MEMORY_COST_LIMIT, 45, NULL));
    advance_clock(5 * SECOND);
    add("f", 25);
    add("g", 46);
    assert_holds("aef");
    assert_ok(ebbfs_memory_totals(memory, &totals) |
              ebbfs_memory_setting(memory, EBBFS_MEMORY_COST_LIMIT, &limit));
    assert_true(totals.count == 3 && totals.cost == 45 && limit == 45);
    assert_ok(ebbfs_memory_trim(memory, EBBFS_TRIM_MEMORY_COST, 44));
    assert_ok(ebbfs_memory_trim(memory, EBBFS_TRIM_MEMORY_AGE, EBBFS_SECOND));
    assert_holds("f");
    assert_ok(ebbfs_memory_remove(memory, "f", 1));
    assert_int_equal(ebbfs_memory_remove(memory, "f", 1), -ENOENT);
    assert_int_equal(ebbfs_memory_get(memory, "f", 1, &reference), -ENOENT);
    for (int i = 0; i < 7; i++)
        assert_int_equal(released[i], 1);
}

static void age_is_trimmed_with_no_call(void **state)
{
    (void)state;
    add("a", 1);
    assert_ok(ebbfs_memory_configure(memory, EBBFS_TRIM_INTERVAL, 1000000, NULL));
    assert_ok(ebbfs_memory_configure(memory, EBBFS_MEMORY_AGE_LIMIT, EBBFS_SECOND, NULL));
    advance_clock(SECOND);
    await_release('a');
}

static void a_reference_outlives_its_key_and_its_cache(void **state)
{
    (void)state;
    struct ebbfs_object *reference;
    add("a", 1);
    assert_ok(ebbfs_memory_get(memory, "a", 1, &reference));
    assert_ok(ebbfs_memory_set(memory, "a", 1, (void *)&released[1], 1));
    ebbfs_memory_free(memory);
    memory = NULL;
    assert_true(released[0] == 0 && released[1] == 1);
    assert_ptr_equal(ebbfs_object_pointer(reference), &released[0]);
    ebbfs_object_release(reference);
    assert_int_equal(released[0], 1);
}

struct postponed {
    void (*run)(void *task);
    void *task;
};

static void postpone(void *context, void (*run)(void *), void *task)
{
    *(struct postponed *)context = (struct postponed){run, task};
}

static void release_runs_where_it_is_asked_to(void **state)
{
    (void)state;
    static struct postponed postponed;
    assert_ok(ebbfs_memory_set_release_mode(memory, EBBFS_RELEASE_IN_BACKGROUND, NULL, NULL));
    add("a", 1);
    assert_ok(ebbfs_memory_remove_all(memory));
    await_release('a');
    assert_false(pthread_equal(releasing_thread, pthread_self()));

    assert_ok(
        ebbfs_memory_set_release_mode(memory, EBBFS_RELEASE_BY_DISPATCHER, postpone, &postponed));
    add("b", 1);
    assert_ok(ebbfs_memory_remove_all(memory));
    assert_int_equal(released[1], 0);
    postponed.run(postponed.task);
    assert_int_equal(released[1], 1);
}

static void add_on_event(void *context, enum ebbfs_event event)
{
    add(context, event);
}

static void events_run_their_callback_first(void **state)
{
    (void)state;
    assert_ok(ebbfs_memory_on_event(memory, EBBFS_ENTERED_BACKGROUND, false, add_on_event, "a"));
    assert_ok(ebbfs_memory_on_event(memory, EBBFS_MEMORY_WARNING, true, add_on_event, "b"));
    assert_ok(ebbfs_memory_report_event(memory, EBBFS_ENTERED_BACKGROUND));
    assert_holds("a");
    assert_ok(ebbfs_memory_report_event(memory, EBBFS_MEMORY_WARNING));
    assert_true(released[0] == 1 && released[1] == 1);
}

static void bad_arguments_are_refused(void **state)
{
    (void)state;
    struct ebbfs_object *reference;
    uint64_t number;
    assert_invalid(ebbfs_memory_new(NULL, NULL, NULL));
    assert_invalid(ebbfs_memory_set_release_mode(memory, EBBFS_RELEASE_BY_DISPATCHER, NULL, NULL));
    assert_invalid(ebbfs_memory_set_release_mode(memory, 3, NULL, NULL));
    assert_invalid(ebbfs_memory_configure(memory, EBBFS_COST_LIMIT, 1, NULL));
    assert_invalid(ebbfs_memory_configure(memory, EBBFS_TRIM_INTERVAL, 0, NULL));
    assert_invalid(ebbfs_memory_setting(memory, EBBFS_COST_LIMIT, &number));
    assert_invalid(ebbfs_memory_set(memory, NULL, 1, NULL, 1));
    assert_invalid(ebbfs_memory_set(memory, "a", 1, NULL, EBBFS_NONE));
    assert_invalid(ebbfs_memory_get(NULL, "a", 1, &reference));
    assert_invalid(ebbfs_memory_contains(memory, NULL, 1));
    assert_invalid(ebbfs_memory_remove(NULL, "a", 1));
    assert_invalid(ebbfs_memory_remove_all(NULL));
    assert_invalid(ebbfs_memory_totals(memory, NULL));
    assert_invalid(ebbfs_memory_trim(memory, EBBFS_TRIM_COUNT, 0));
    assert_invalid(ebbfs_memory_on_event(memory, 2, true, NULL, NULL));
    assert_invalid(ebbfs_memory_report_event(NULL, EBBFS_MEMORY_WARNING));
    assert_null(ebbfs_object_pointer(NULL));
    ebbfs_object_release(NULL);
    ebbfs_memory_free(NULL);
}

int main(void)
{
#define OBJECTS_TEST(function) cmocka_unit_test_setup_teardown(function, setup, teardown)
    const struct CMUnitTest tests[] = {
        OBJECTS_TEST(the_three_limits_evict_the_least_recently_used),
        OBJECTS_TEST(age_is_trimmed_with_no_call),
        OBJECTS_TEST(a_reference_outlives_its_key_and_its_cache),
        OBJECTS_TEST(release_runs_where_it_is_asked_to),
        OBJECTS_TEST(events_run_their_callback_first),
        OBJECTS_TEST(bad_arguments_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
