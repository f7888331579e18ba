/* Opening, closing, options and hooks. */
#include <sys/wait.h>
#include <unistd.h>

#include "support/library.h"

static struct ebbfs_options *new_options(void)
{
    struct ebbfs_options *options;
    assert_ok(ebbfs_options_new(&options));
    return options;
}

static uint64_t setting(enum ebbfs_setting which)
{
    uint64_t value;
    assert_ok(ebbfs_setting(library, which, &value));
    return value;
}

static void one_path_is_one_instance(void **state)
{
    (void)state;
    char alias[400];
    struct ebbfs *again;
    struct ebbfs_options *options = new_options();
    snprintf(alias, sizeof alias, "%s/alias", work_path);
    assert_ok(symlink("store", alias));
    assert_ok(ebbfs_options_parse(options, "Count-Limit", "7", NULL));
    assert_ok(ebbfs_open(alias, options, &again, NULL));
    ebbfs_options_free(options);
    assert_ptr_equal(again, library);
    assert_string_equal(ebbfs_name(again), "store");
    assert_ok(ebbfs_close(again, NULL));
    assert_int_equal(setting(EBBFS_COUNT_LIMIT), 7);
}

static void a_name_opens_under_the_cache_directory(void **state)
{
    (void)state;
    struct ebbfs *named;
    struct ebbfs_error error;
    setenv("XDG_CACHE_HOME", work_path, 1);
    assert_ok(ebbfs_open_named("thumbnails", NULL, &named, NULL));
    assert_string_equal(ebbfs_name(named), "thumbnails");
    assert_non_null(strstr(ebbfs_path(named), strrchr(work_path, '/')));
    assert_non_null(strstr(ebbfs_path(named), "/ebbfs/thumbnails"));
    assert_ok(ebbfs_close(named, NULL));

    assert_invalid(ebbfs_open_named("a/b", NULL, &named, NULL));
    assert_invalid(ebbfs_open_named("..", NULL, &named, NULL));
    unsetenv("XDG_CACHE_HOME");
    unsetenv("HOME");
    assert_int_equal(ebbfs_open_named("a", NULL, &named, &error), -ENOENT);
    assert_non_null(strstr(error.message, "HOME"));
    assert_int_equal(ebbfs_open(work_path, NULL, &named, &error), -ENOTEMPTY);
    assert_null(named);
}

static void settings_change_while_open_and_persist(void **state)
{
    (void)state;
    struct ebbfs_error error;
    struct ebbfs_options *options = new_options();
    set_text("a", "1");
    set_text("b", "2");
    assert_ok(ebbfs_configure(library, EBBFS_COUNT_LIMIT, 1, NULL));
    assert_int_equal(library_count(), 1);
    assert_ok(ebbfs_configure_text(library, "age_limit", "1h30m", NULL));
    assert_invalid(ebbfs_configure(library, EBBFS_COST_LIMIT, 0, &error));
    assert_non_null(strstr(error.message, "cost_limit"));
    assert_invalid(ebbfs_configure_text(library, "age_limt", "1", &error));
    assert_non_null(strstr(error.message, "did you mean"));

    assert_ok(ebbfs_options_set(options, EBBFS_FREE_SPACE_LIMIT, EBBFS_PERCENT(0.001), NULL));
    reopen_with(options);
    assert_int_equal(setting(EBBFS_AGE_LIMIT), 5400 * EBBFS_SECOND);
    assert_int_equal(setting(EBBFS_FREE_SPACE_LIMIT), EBBFS_PERCENT(0.001));
}

static const char *program;

static void a_cache_left_open_at_exit_is_committed(void **state)
{
    (void)state;
    assert_ok(ebbfs_configure_text(library, "commit_interval", "1h", NULL));
    assert_ok(ebbfs_close(library, NULL));
    const pid_t child = fork();
    if (child == 0)
        _exit(execl(program, program, store_path, NULL));
    int status = -1;
    waitpid(child, &status, 0);
    assert_ok(ebbfs_open(store_path, NULL, &library, NULL));
    assert_int_equal(status, 0);
    assert_text("plain", "x");
    assert_text("queued", "y");
}

static void call_again(void *context, const struct ebbfs_outcome *outcome)
{
    (void)outcome;
    ebbfs_totals_async(context, call_again, context);
}

/* The leak check cannot see into the mapped pool of nodes, so an open cache would look leaked. */
static bool leaves_cache_open;

int __lsan_is_turned_off(void)
{
    return leaves_cache_open;
}

/* It leaves an endless chain of calls, which the exit must not wait out. */
static int write_and_exit(const char *path)
{
    alarm(20);
    leaves_cache_open = true;
    return ebbfs_open(path, NULL, &library, NULL) || ebbfs_set(library, "plain", "x", 1) ||
           ebbfs_set_async(library, "queued", "y", 1, call_again, library);
}

static int decodes;

static int encode(void *context, const void *input, size_t size, struct ebbfs_value **output)
{
    void *bytes;
    if (size == 4 && memcmp(input, "fail", 4) == 0)
        return -EDOM;
    *output = ebbfs_value_new(size + 1, &bytes);
    memcpy(mempcpy(bytes, context, 1), input, size);
    return 0;
}

static int decode(void *context, const void *input, size_t size, struct ebbfs_value **output)
{
    void *bytes;
    decodes++;
    if (size == 0 || memcmp(input, context, 1) != 0)
        return -EBADMSG;
    *output = ebbfs_value_new(size - 1, &bytes);
    memcpy(bytes, (const char *)input + 1, size - 1);
    return 0;
}

static struct ebbfs_options *with_codec(void)
{
    struct ebbfs_options *options = new_options();
    assert_ok(ebbfs_options_set_codec(options, encode, decode, "#"));
    return options;
}

static void a_codec_stands_between_the_tiers(void **state)
{
    (void)state;
    struct ebbfs *again;
    struct ebbfs_value *value;
    struct ebbfs_writer *writer;
    struct ebbfs_reader *reader;
    char bytes[8] = "";
    set_text("raw", "raw");
    struct ebbfs_options *options = with_codec();
    assert_invalid(ebbfs_open(store_path, options, &again, NULL));
    reopen_with(options);
    options = with_codec();
    assert_ok(ebbfs_options_set_codec(options, encode, decode, "another"));
    assert_invalid(ebbfs_open(store_path, options, &again, NULL));
    ebbfs_options_free(options);
    set_text("a", "text");
    assert_int_equal(ebbfs_set(library, "a", "fail", 4), -EDOM);
    assert_text("a", "text");
    assert_int_equal(decodes, 0);
    assert_int_equal(info_of("a").size, 5);
    assert_ok(ebbfs_writer_open(library, "b", NULL, &writer));
    assert_ok(ebbfs_writer_write(writer, "tw", 2) | ebbfs_writer_write(writer, "o", 1));
    assert_ok(ebbfs_writer_commit(writer));

    reopen_with(with_codec());
    assert_text("a", "text");
    assert_text("a", "text");
    assert_int_equal(decodes, 1);
    assert_int_equal(ebbfs_get(library, "raw", &value), -EBADMSG);
    assert_ok(ebbfs_reader_open(library, "b", &reader));
    assert_int_equal(ebbfs_reader_read(reader, 0, bytes, sizeof bytes), 3);
    assert_string_equal(bytes, "two");
    ebbfs_reader_close(reader);
    assert_ok(ebbfs_remove_all(library));
    struct ebbfs_stats numbers;
    assert_ok(ebbfs_stats(library, &numbers));
    assert_int_equal(numbers.memory_cost, 0);
}

static void suffix_from_key(void *context, const char *key, char *suffix, size_t size)
{
    snprintf(suffix, size, "%s%s", (const char *)context, key);
}

static void keep_message(void *context, enum ebbfs_log_level level, const char *message)
{
    if (level == EBBFS_LOG_WARNING)
        snprintf(context, EBBFS_MESSAGE_SIZE, "%s", message);
}

static void a_suffix_is_sanitised_and_damage_is_logged(void **state)
{
    (void)state;
    static char message[EBBFS_MESSAGE_SIZE];
    char path[400];
    struct ebbfs_value *value;
    struct ebbfs_options *options = new_options();
    assert_ok(ebbfs_options_set_suffix(options, suffix_from_key, "../../"));
    assert_ok(ebbfs_options_set_log(options, keep_message, message));
    assert_ok(ebbfs_options_set(options, EBBFS_INLINE_THRESHOLD, 0, NULL));
    assert_ok(ebbfs_options_set(options, EBBFS_MEMORY_COST_LIMIT, 0, NULL));
    reopen_with(options);
    set_text("cats/tom\n.png", "x");
    assert_text("cats/tom\n.png", "x");

    snprintf(path, sizeof path, "%s/files/00000000.cats_tom_.png", store_path);
    assert_ok(unlink(path));
    assert_int_equal(ebbfs_get(library, "cats/tom\n.png", &value), -ENOENT);
    assert_non_null(strstr(message, "'cats/tom\\x0a.png' is lost"));
}

static void count_event(void *context, enum ebbfs_event event)
{
    ((int *)context)[event]++;
}

static void events_empty_the_memory_tier_if_asked(void **state)
{
    (void)state;
    int seen[2] = {0};
    assert_ok(ebbfs_configure(library, EBBFS_MEMORY_PRESSURE, 0, NULL));
    set_text("a", "1");
    assert_ok(ebbfs_on_event(library, EBBFS_ENTERED_BACKGROUND, false, count_event, seen));
    assert_ok(ebbfs_report_event(library, EBBFS_ENTERED_BACKGROUND));
    assert_int_equal(seen[EBBFS_ENTERED_BACKGROUND], 1);
    assert_int_equal(info_of("a").tier, EBBFS_TIER_MEMORY);
    assert_ok(ebbfs_report_event(library, EBBFS_MEMORY_WARNING));
    assert_int_equal(info_of("a").tier, EBBFS_TIER_SQLITE);
}

static void bad_arguments_are_refused(void **state)
{
    (void)state;
    struct ebbfs *opened;
    struct ebbfs_error error;
    uint64_t number;
    struct ebbfs_options *options = new_options();
    assert_string_equal(ebbfs_version(), EBBFS_PROJECT_VERSION);
    assert_invalid(ebbfs_options_new(NULL));
    assert_invalid(ebbfs_options_parse(NULL, "cost_limit", "1", NULL));
    assert_invalid(ebbfs_options_parse(options, "cost_limit", NULL, NULL));
    assert_invalid(ebbfs_options_parse(options, "cost_limit", "1,5G", NULL));
    assert_invalid(ebbfs_options_set(NULL, EBBFS_COST_LIMIT, 1, NULL));
    assert_invalid(ebbfs_options_set(options, 99, 1, NULL));
    assert_invalid(ebbfs_options_set(options, EBBFS_COST_LIMIT, EBBFS_PERCENT(1), NULL));
    assert_invalid(ebbfs_options_set(options, EBBFS_MEMORY_PRESSURE, 2, NULL));
    assert_invalid(ebbfs_options_set_log(NULL, NULL, NULL));
    assert_invalid(ebbfs_options_set_codec(options, encode, NULL, NULL));
    assert_invalid(ebbfs_options_set_suffix(NULL, NULL, NULL));
    assert_invalid(ebbfs_options_set_workers(options, 0));
    assert_invalid(ebbfs_options_set_workers(options, 65));
    ebbfs_options_free(options);
    ebbfs_options_free(NULL);

    assert_invalid(ebbfs_open(NULL, NULL, &opened, &error));
    assert_string_equal(error.message, "an argument is NULL");
    assert_invalid(ebbfs_open("", NULL, &opened, NULL));
    assert_invalid(ebbfs_open(store_path, NULL, NULL, NULL));
    assert_invalid(ebbfs_open_named(NULL, NULL, &opened, NULL));
    assert_ok(ebbfs_close(NULL, NULL));
    assert_null(ebbfs_path(NULL));
    assert_null(ebbfs_name(NULL));
    assert_invalid(ebbfs_setting(library, 99, &number));
    assert_invalid(ebbfs_setting(library, EBBFS_COST_LIMIT, NULL));
    assert_invalid(ebbfs_configure(NULL, EBBFS_COST_LIMIT, 1, NULL));
    assert_invalid(ebbfs_configure_text(library, NULL, "1", NULL));
    assert_invalid(ebbfs_commit(NULL));
    assert_invalid(ebbfs_sync(NULL));
    assert_invalid(ebbfs_on_event(library, 2, true, NULL, NULL));
    assert_invalid(ebbfs_report_event(library, 2));
    assert_invalid(ebbfs_report_event(NULL, EBBFS_MEMORY_WARNING));
}

int main(int argc, char **argv)
{
    if (argc == 2)
        return write_and_exit(argv[1]);
    program = argv[0];
    const struct CMUnitTest tests[] = {
        LIBRARY_TEST(one_path_is_one_instance),
        LIBRARY_TEST(a_name_opens_under_the_cache_directory),
        LIBRARY_TEST(settings_change_while_open_and_persist),
        LIBRARY_TEST(a_cache_left_open_at_exit_is_committed),
        LIBRARY_TEST(a_codec_stands_between_the_tiers),
        LIBRARY_TEST(a_suffix_is_sanitised_and_damage_is_logged),
        LIBRARY_TEST(events_empty_the_memory_tier_if_asked),
        LIBRARY_TEST(bad_arguments_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
