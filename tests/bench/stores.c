/* stores DIRECTORY NAME COUNT SIZE [SETTING VALUE]...
 *
 * Sets and then gets COUNT keys, each in a random order. ebbfs with no settings is read from
 * its memory tier, on one thread and then on two. */
#include "stores.h"

#include <pthread.h>

#include "ebbfs.h"

/* Reading the clock costs as much as a fast get, so only some are timed by themselves. */
enum {
    SAMPLE_EVERY = 16
};

static struct ebbfs *cache;
static struct measurement measurement;
static uint32_t count, size;

static void ours_open(const char *directory)
{
    CHECK(ebbfs_open(directory, NULL, &cache, NULL) == 0);
}

static void ours_set(const char *key, const char *value, size_t value_size)
{
    CHECK(ebbfs_set(cache, key, value, value_size) == 0);
}

static void ours_finish_sets(void)
{
    CHECK(ebbfs_commit(cache) == 0);
}

static void ours_get(const char *key, const char *expected, size_t value_size)
{
    struct ebbfs_value *value;
    CHECK(ebbfs_get(cache, key, &value) == 0 && ebbfs_value_size(value) == value_size);
    CHECK(memcmp(ebbfs_value_bytes(value), expected, value_size) == 0);
    ebbfs_value_release(value);
}

static void ours_close(void)
{
    CHECK(ebbfs_close(cache, NULL) == 0);
}

static const struct contender ours = {"ebbfs",          ours_open, ours_set,
                                      ours_finish_sets, ours_get,  ours_close};

struct pass {
    void (*operation)(const char *key, const char *value, size_t size);
    bool is_sampled;
    struct {
        char text[16];
        const char *value;
    } * keys;
};

static struct pass prepare(void (*operation)(const char *, const char *, size_t), uint64_t seed)
{
    struct pass pass = {operation, true, calloc(count, sizeof *pass.keys)};
    uint32_t *order = shuffled(0, count, seed);
    CHECK(pass.keys);
    for (uint32_t i = 0; i < count; i++) {
        snprintf(pass.keys[i].text, sizeof pass.keys[i].text, "key-%08u", order[i]);
        pass.keys[i].value = value_for(order[i]);
    }
    free(order);
    return pass;
}

static void *run_pass(void *argument)
{
    const struct pass *pass = argument;
    for (uint32_t i = 0; i < count; i++) {
        const double start =
            pass->is_sampled && i % SAMPLE_EVERY == 0 ? microseconds(CLOCK_MONOTONIC) : 0;
        pass->operation(pass->keys[i].text, pass->keys[i].value, size);
        if (start > 0)
            measure_sample(&measurement, start);
    }
    return NULL;
}

static void measure(const char *name, struct pass pass, void (*finish)(void))
{
    measure_begin(&measurement);
    run_pass(&pass);
    if (finish)
        finish();
    measure_end(&measurement, name, count);
    free(pass.keys);
}

/* Several passes, as one is too short for the scheduler to have spread the threads out. */
enum {
    PASSES = 5
};

static void *run_passes(void *pass)
{
    for (int i = 0; i < PASSES; i++)
        run_pass(pass);
    return NULL;
}

static void measure_threads(const char *name, const struct contender *contender, size_t threads)
{
    struct pass passes[] = {prepare(contender->get, 3), prepare(contender->get, 4)};
    pthread_t second;
    passes[1].is_sampled = false;
    measure_begin(&measurement);
    CHECK(threads == 1 || pthread_create(&second, NULL, run_passes, &passes[1]) == 0);
    run_passes(&passes[0]);
    CHECK(threads == 1 || pthread_join(second, NULL) == 0);
    measure_end(&measurement, name, threads * count * PASSES);
    free(passes[0].keys);
    free(passes[1].keys);
}

int main(int argc, char **argv)
{
    const struct contender *const contenders[] = {&ours, &plain_recipe, &rocksdb, &lmdb};
    const struct contender *contender = NULL;
    for (size_t i = 0; argc >= 5 && i < COUNT_OF(contenders); i++)
        contender = strcmp(argv[2], contenders[i]->name) == 0 ? contenders[i] : contender;
    CHECK(contender);
    count = number(argv[3]), size = number(argv[4]);
    CHECK(count > 0);
    contender->open(argv[1]);
    for (int i = 5; i + 1 < argc; i += 2)
        CHECK(ebbfs_configure_text(cache, argv[i], argv[i + 1], NULL) == 0);

    measure("set", prepare(contender->set, 1), contender->finish_sets);
    if ((contender == &ours && argc == 5) || contender == &lmdb)
        measure_threads("memory-get", contender, 1);
    if (contender == &ours && argc == 5)
        measure_threads("memory-get-2", contender, 2);
    else
        measure("get", prepare(contender->get, 2), NULL);
    contender->close();
    return 0;
}
