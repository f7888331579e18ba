/* The rules language, and what its rules do to eviction. */
#include <fnmatch.h>

#include "eviction/filling.h"
#include "rules/glob.h"
#include "support/simulation.h"

static void random_text(uint64_t *dice, const char *const *pieces, size_t count, char *text)
{
    text[0] = '\0';
    for (uint64_t left = 1 + random_below(dice, 6); left > 0; left--)
        text = stpcpy(text, pieces[random_below(dice, count)]);
}

static void globs_match_as_the_c_librarys_do(void **state)
{
    (void)state;
    static const char *const parts[] = {"a",    "b",    "*",    "?",     "\\*",        "[ab]",
                                        "[!a]", "[]a]", "[a-]", "[0-9]", "[[:alpha:]]"};
    static const char *const letters[] = {"a", "a", "b", "1", "*", "]", "-"};
    uint64_t dice = 1;
    int matches = 0;
    for (int round = 0; round < 200000; round++) {
        char glob[80];
        char name[8];
        random_text(&dice, parts, COUNT_OF(parts), glob);
        random_text(&dice, letters, COUNT_OF(letters), name);
        const bool expected = fnmatch(glob, name, 0) == 0;
        assert_null(glob_problem(span_of(glob)));
        if (glob_matches(span_of(glob), span_of(name)) != expected)
            fail_msg("%s against %s", glob, name);
        assert_true(!expected || (glob_may_start_with(span_of(glob), name[0]) &&
                                  glob_may_end_with(span_of(glob), name[strlen(name) - 1])));
        matches += expected;
    }
    assert_in_range(matches, 5000, 100000);
}

static bool is_pinned_by(const char *pattern, const char *key)
{
    char rule[300];
    snprintf(rule, sizeof rule, "pin %s", pattern);
    simulate_rules(rule);
    simulate_put(key, 1);
    return simulated_node(key)->pinned;
}

static void patterns_are_those_of_gitignore(void **state)
{
    (void)state;
    static const struct {
        const char *pattern, *matched, *unmatched;
    } cases[] = {
        {"name", "x/y/name", "x/names"},
        {"/top", "top", "x/top"},
        {"p/q", "p/q", "x/p/q"},
        {"dir/", "x/dir/file", "y/dir"},
        {"/s/*/f", "s/1/f", "s/1/2/f"},
        {"/t/**/f", "t/f", "x/t/f"},
        {"/t/**/g", "t/1/2/g", "t/1/2/h"},
        {"**/u/v", "x/y/u/v", "u/x/v"},
        {"w/**", "w/1/2", "x/w"},
        {"'a b'", "a b", "a"},
        {"c\\ d", "c d", "c"},
        {"\\#e # comment", "#e", "e"},
        {"/f where m/n", "k/f", "k/x/f"},
        {"*/ if-has n", "k/m/z", "k/z"},
    };
    simulate_put("k/m/n", 1);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        if (!is_pinned_by(cases[i].pattern, cases[i].matched) ||
            is_pinned_by(cases[i].pattern, cases[i].unmatched))
            fail_msg("%s", cases[i].pattern);
    }
}

/* A matcher that tried every way to place the stars would never finish these. */
static void no_pattern_takes_exponential_time(void **state)
{
    (void)state;
    char key[256] = "";
    auto_buffer struct buffer stars = {0};
    auto_buffer struct buffer depths = {0};
    for (int i = 0; i < 40; i++) {
        buffer_add(&stars, "*a");
        buffer_add(&depths, "**/a/");
    }
    buffer_add(&stars, "*b*");
    buffer_add(&depths, "b");
    assert_false(is_pinned_by(stars.bytes, memset(key, 'a', 255)));
    for (int i = 1; i < 250; i += 2)
        key[i] = '/';
    assert_false(is_pinned_by(depths.bytes, key));
}

static void bad_lines_are_refused_with_their_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"\n\r\n\rwole /a/", "line 4: unknown action 'wole'; did you mean whole?"},
        {"whole", "whole needs a pattern"},
        {"ttl /a/", "ttl: '/a/'"},
        {"ttl 0 /a/", "ambiguous"},
        {"keep \"a b", "not closed"},
        {"keep a b", "needs quotes"},
        {"keep \u201ca\u201d", "curly quote"},
        {"keep r\xe9glages # \xe9", "not UTF-8"},
        {"keep !a", "'!'"},
        {"keep ~/a", "mount's root"},
        {"keep a//b", "empty part"},
        {"keep ../a", "'..'"},
        {"keep [a", "'['"},
        {"with journal", "one '*'"},
        {"with *-a*", "one '*'"},
        {"whole a if-has", "if-has needs a name"},
        {"whole a where if-has b", "where needs a name"},
        {"whole a if-has *.done", "plain names"},
        {"whole a where a/b/c/d/e", "up to 4"},
        {"whole a where b where c", "twice"},
        {"pin a if-empty", "only for keep"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rules *rules = NULL;
        struct ebbfs_error error = {""};
        assert_int_equal(rules_new(span_of(cases[i][0]), false, &rules, &error), -EINVAL);
        if (!strstr(error.message, cases[i][1]))
            fail_msg("%s: %s", cases[i][0], error.message);
    }
}

static void any_usual_encoding_is_read(void **state)
{
    (void)state;
    const struct span texts[] = {
        {"\xef\xbb\xbfpin \xf0\x9f\x8c\x8a", 11},
        {"\xff\xfep\0i\0n\0 \0\x3c\xd8\x0a\xdf", 14},
        {"\0p\0i\0n\0 \xd8\x3c\xdf\x0a", 12},
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        auto_rules struct rules *rules = NULL;
        assert_ok(rules_new(texts[i], false, &rules, NULL));
        assert_string_equal(rules->text.bytes, "pin \U0001f30a");
    }
}

static void the_last_match_wins_and_the_outermost_unit(void **state)
{
    (void)state;
    simulate_rules("whole /p/*/\n files /p/loose/\n whole inner/\n keep /k/\n files /k/plain");
    const char *const keys[] = {"k/kept", "k/plain", "p/a/inner/1", "p/loose/inner/1"};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        simulate_put(keys[i], 1);
    assert_true(is_unit(simulated_node("p/a")) && is_unit(simulated_node("p/loose/inner")));
    assert_false(is_unit(simulated_node("p/loose")) || is_unit(simulated_node("p/a/inner")));
    assert_string_equal(simulated_order(), "k/plain p/a/inner/1 p/loose/inner/1 k/kept");
}

static void a_unit_is_no_victim_until_it_is_quiet(void **state)
{
    (void)state;
    simulate_rules("whole */ if-has marker");
    simulation.settings[EBBFS_AGE_LIMIT] = SECOND;
    simulate_put("u/marker", 1);
    simulate_time(QUIET_TIME - 1);
    filling_pause(&simulation.eviction);
    simulate_time(60 * SECOND);
    filling_resume(&simulation.eviction);
    simulate_time(QUIET_TIME - 1);
    assert_non_null(simulated_node("u"));
    simulate_time(1);
    assert_null(simulated_node("u"));
}

static void a_root_that_stood_empty_can_become_a_unit(void **state)
{
    (void)state;
    simulate_rules("whole / if-has marker");
    simulation.settings[EBBFS_AGE_LIMIT] = 10 * SECOND;
    for (int64_t pause = 0; pause <= QUIET_TIME; pause += QUIET_TIME) {
        simulate_put("lost", 1);
        simulate_time(11 * SECOND);
        simulate_time(pause);
        simulate_put("first", 1);
        simulate_put("marker", 1);
        assert_string_equal(simulated_order(), pause ? "first marker" : "");
    }
}

static void a_look_protects_for_between_one_grace_and_two(void **state)
{
    (void)state;
    for (int64_t phase = 0; phase < 15; phase++) {
        simulate_put("looked", 1);
        simulate_put("other", 1);
        simulate_time(600 * SECOND + phase * SECOND);
        eviction_look(&simulation.eviction, simulated_node("looked"));
        /* The kernel may have hidden another look until 45 seconds after this one. */
        simulate_time(104 * SECOND);
        assert_string_equal(simulated_order(), "other looked");
        simulate_time(16 * SECOND);
        assert_string_equal(simulated_order(), "looked other");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(globs_match_as_the_c_librarys_do),
        SIMULATED(patterns_are_those_of_gitignore),
        SIMULATED(no_pattern_takes_exponential_time),
        cmocka_unit_test(bad_lines_are_refused_with_their_cause),
        cmocka_unit_test(any_usual_encoding_is_read),
        SIMULATED(the_last_match_wins_and_the_outermost_unit),
        SIMULATED(a_unit_is_no_victim_until_it_is_quiet),
        SIMULATED(a_root_that_stood_empty_can_become_a_unit),
        SIMULATED(a_look_protects_for_between_one_grace_and_two),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
