/* Asynchronous calls, and many threads at once. cmocka's asserts are for the main thread only. */
#include <pthread.h>

#include "support/library.h"

enum {
    KEYS = 8,
    ROUNDS = 2000
};

static _Atomic int faults;
static int rounds_seen[KEYS];

static void check_round(void *context, const struct ebbfs_outcome *outcome)
{
    int *seen = context;
    faults += outcome->result != 0 || outcome->key[0] != 'a' + (seen - rounds_seen) ||
              memcmp(ebbfs_value_bytes(outcome->value), seen, sizeof *seen) != 0;
    ++*seen;
}

static void keep_outcome(void *context, const struct ebbfs_outcome *outcome)
{
    *(struct ebbfs_outcome *)context = *outcome;
}

static void calls_on_a_key_run_in_order_and_close_waits(void **state)
{
    (void)state;
    struct ebbfs_options *options;
    assert_ok(ebbfs_options_new(&options) | ebbfs_options_set_workers(options, 3));
    reopen_with(options);
    for (int round = 0; round < ROUNDS; round++) {
        for (char key[] = "a"; key[0] < 'a' + KEYS; key[0]++) {
            assert_ok(ebbfs_set_async(library, key, &round, sizeof round, NULL, NULL));
            assert_ok(ebbfs_get_async(library, key, check_round, &rounds_seen[key[0] - 'a']));
        }
    }
    reopen_with(NULL);
    assert_int_equal(faults, 0);
    for (int key = 0; key < KEYS; key++)
        assert_int_equal(rounds_seen[key], ROUNDS);
}

static void a_call_without_a_key_runs_between_the_others(void **state)
{
    (void)state;
    struct ebbfs_outcome seen[6];
    char key[16];
    for (int i = 0; i < 500; i++) {
        snprintf(key, sizeof key, "%d", i);
        assert_ok(ebbfs_set_async(library, key, "12", 2, NULL, NULL));
    }
    assert_ok(ebbfs_remove_async(library, "7", keep_outcome, &seen[0]));
    assert_ok(ebbfs_totals_async(library, keep_outcome, &seen[1]));
    assert_ok(ebbfs_trim_async(library, EBBFS_TRIM_COUNT, 99, keep_outcome, &seen[2]));
    assert_ok(ebbfs_remove_all_async(library, NULL, keep_outcome, &seen[3]));
    assert_ok(ebbfs_set_async(library, "after", NULL, 0, NULL, NULL));
    assert_ok(ebbfs_contains_async(library, "after", keep_outcome, &seen[4]));
    assert_ok(ebbfs_get_async(library, "499", keep_outcome, &seen[5]));
    assert_ok(ebbfs_wait(library));
    assert_true(seen[0].result == 0 && seen[3].result == 0 && seen[4].result == 1);
    assert_int_equal(seen[1].totals.cost, 998);
    assert_int_equal(seen[2].totals.count, 400);
    assert_int_equal(seen[5].result, -ENOENT);
    assert_int_equal(library_count(), 1);
}

static struct {
    uint64_t reports, removed, total;
    int close_result, wait_result;
} ending;

static void note_progress(void *context, uint64_t removed, uint64_t total)
{
    (void)context;
    faults += removed < ending.removed;
    ending.reports++;
    ending.removed = removed;
    ending.total = total;
}

static void try_to_close(void *context, const struct ebbfs_outcome *outcome)
{
    ending.close_result = ebbfs_close(context, NULL);
    ending.wait_result = ebbfs_wait(context);
    faults += outcome->result != 0;
    /* More than the queue holds. */
    for (int i = 0; i < 5000; i++)
        faults += ebbfs_set_async(context, "from/callback", "", 0, NULL, NULL) != 0;
}

static void remove_all_reports_progress_and_its_end(void **state)
{
    (void)state;
    char key[16];
    for (int i = 0; i < 1000; i++) {
        snprintf(key, sizeof key, "d/%d", i);
        set_text(key, "x");
    }
    assert_ok(ebbfs_remove_all_async(library, note_progress, try_to_close, library));
    assert_ok(ebbfs_wait(library));
    assert_true(ending.reports > 2 && ending.removed == 1000 && ending.total == 1000);
    assert_true(ending.close_result == -EDEADLK && ending.wait_result == -EDEADLK);
    assert_int_equal(faults, 0);
    assert_int_equal(library_count(), 1);
}

static void *hammer(void *seed)
{
    uint64_t dice = *(const uint64_t *)seed;
    static _Thread_local uint64_t words[4000];
    struct ebbfs *own = NULL;
    faults += ebbfs_open(store_path, NULL, &own, NULL) != 0;
    for (int step = 0; step < 6000; step++) {
        char key[16];
        const uint64_t number = random_below(&dice, 40);
        const uint64_t roll = random_below(&dice, 1000);
        snprintf(key, sizeof key, "%d/%d", (int)number % 3, (int)number);
        struct ebbfs_value *value = NULL;
        int result;
        if (roll < 250) {
            const size_t count = 1 + random_below(&dice, roll < 20 ? COUNT_OF(words) : 20);
            words[0] = words[count - 1] = number << 32 | count;
            result = ebbfs_set(own, key, words, count * sizeof *words);
        } else if (roll < 970) {
            result = ebbfs_get(own, key, &value);
        } else if (roll < 990) {
            result = ebbfs_remove(own, key);
        } else {
            result = roll == 999
                         ? ebbfs_remove_all(own)
                         : ebbfs_trim(own, roll % 2 ? EBBFS_TRIM_COUNT : EBBFS_TRIM_MEMORY_COUNT, 9,
                                      NULL);
        }
        const uint64_t *found = ebbfs_value_bytes(value);
        const size_t count = ebbfs_value_size(value) / sizeof *found;
        faults += (result != 0 && result != -ENOENT) ||
                  (found && (found[0] != (number << 32 | count) || found[count - 1] != found[0]));
        ebbfs_value_release(value);
    }
    faults += ebbfs_close(own, NULL) != 0;
    return NULL;
}

static void threads_share_a_cache(void **state)
{
    (void)state;
    static uint64_t seeds[] = {1, 2, 3, 4};
    pthread_t threads[COUNT_OF(seeds)];
    struct ebbfs_stats numbers;
    assert_ok(ebbfs_configure(library, EBBFS_COUNT_LIMIT, 30, NULL) |
              ebbfs_configure(library, EBBFS_COMMIT_INTERVAL, 0, NULL));
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        assert_ok(pthread_create(&threads[i], NULL, hammer, &seeds[i]));
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(faults, 0);
    assert_ok(ebbfs_stats(library, &numbers));
    assert_true(numbers.memory_hits > 0 && numbers.disk_hits > 0 && numbers.misses > 0);
    assert_int_equal(numbers.evictions_by_cause[EBBFS_CAUSE_DAMAGE], 0);
}

static void *read_key(void *key)
{
    struct ebbfs_value *value = NULL;
    advance_clock(1000);
    faults += ebbfs_get(library, key, &value) != 0;
    ebbfs_value_release(value);
    return NULL;
}

/* These hits take no lock, and each thread notes its own. */
static void memory_hits_on_many_threads_keep_the_order_exact(void **state)
{
    (void)state;
    static char keys[][2] = {"d", "b", "e", "a", "c"};
    struct ebbfs_stats numbers;
    struct ebbfs_value *value;
    assert_ok(ebbfs_configure(library, EBBFS_MEMORY_PRESSURE, 0, NULL));
    for (char key[] = "a"; key[0] <= 'e'; key[0]++)
        set_text(key, key);
    assert_ok(ebbfs_set_policy(library, "c", EBBFS_POLICY_TTL, EBBFS_SECOND) |
              ebbfs_commit(library));
    for (int i = 0; i < 1000; i++)
        read_key(keys[i % 5]);
    for (int i = 4; i >= 0; i--) {
        pthread_t thread;
        assert_ok(pthread_create(&thread, NULL, read_key, keys[i]) | pthread_join(thread, NULL));
    }
    advance_clock(SECOND);
    assert_int_equal(ebbfs_get(library, "c", &value), -ENOENT);
    for (int left = 3; left >= 0; left--) {
        assert_ok(ebbfs_trim(library, EBBFS_TRIM_COUNT, left, NULL));
        assert_int_equal(ebbfs_contains(library, keys[left]), 0);
    }
    assert_ok(ebbfs_stats(library, &numbers));
    assert_int_equal(numbers.memory_hits, 1005);
    assert_int_equal(faults, 0);
}

static void bad_arguments_are_refused_without_a_callback(void **state)
{
    (void)state;
    struct ebbfs_outcome seen = {.result = 7};
    assert_invalid(ebbfs_contains_async(NULL, "a", keep_outcome, &seen));
    assert_invalid(ebbfs_get_async(library, NULL, keep_outcome, &seen));
    assert_invalid(ebbfs_set_async(library, "a", NULL, 1, keep_outcome, &seen));
    assert_invalid(ebbfs_remove_async(library, "..", keep_outcome, &seen));
    assert_invalid(ebbfs_remove_all_async(NULL, NULL, keep_outcome, &seen));
    assert_invalid(ebbfs_trim_async(library, EBBFS_TRIM_COST, EBBFS_NONE, keep_outcome, &seen));
    assert_invalid(ebbfs_totals_async(NULL, keep_outcome, &seen));
    assert_invalid(ebbfs_wait(NULL));
    assert_ok(ebbfs_wait(library));
    assert_int_equal(seen.result, 7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LIBRARY_TEST(calls_on_a_key_run_in_order_and_close_waits),
        LIBRARY_TEST(a_call_without_a_key_runs_between_the_others),
        LIBRARY_TEST(remove_all_reports_progress_and_its_end),
        LIBRARY_TEST(threads_share_a_cache),
        LIBRARY_TEST(memory_hits_on_many_threads_keep_the_order_exact),
        LIBRARY_TEST(bad_arguments_are_refused_without_a_callback),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
