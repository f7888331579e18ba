/* Random changes to a small tree of pins, units, ttls and hard links. After each, all that the
 * index keeps up step by step is worked out afresh from the tree, and must agree. */
#include "eviction/choice.h"
#include "eviction/companions.h"
#include "eviction/filling.h"
#include "eviction/inheritance.h"
#include "index/sums.h"
#include "index/tree.h"
#include "state/cache.h"
#include "support/fixture.h"

static uint64_t dice = 1;

static bool is_pinned(const struct node *node)
{
    bool pinned = node->pin;
    names_each (name, node) {
        for (const struct node *above = name->parent; above; above = parent_of(above))
            pinned |= above->pin;
    }
    return pinned;
}

static const struct node *unit_of(const struct node *directory)
{
    const struct node *unit = NULL;
    for (; parent_of(directory); directory = parent_of(directory))
        unit = parent_of(directory)->whole || directory->broken ? directory : unit;
    return unit;
}

static bool has_pin(const struct node *unit)
{
    bool found = is_pinned(unit);
    tree_each (name, unit)
        found |= is_pinned(name->node);
    return found;
}

static uint64_t open_below(const struct node *directory)
{
    uint64_t count = 0;
    tree_each (name, directory)
        count += is_value(name->node) && is_open(name->node);
    return count;
}

static void check_value(const struct node *value, struct ebbfs_totals *all,
                        struct ebbfs_totals *kept)
{
    bool in_unit = false;
    bool is_kept = is_pinned(value);
    names_each (name, value) {
        in_unit |= unit_of(name->parent) != NULL;
        is_kept |= unit_of(name->parent) && has_pin(unit_of(name->parent));
    }
    assert_true(value->in_unit == in_unit && value->kept == is_kept);
    *all = (struct ebbfs_totals){all->count + is_published(value), all->cost + value->size};
    *kept = (struct ebbfs_totals){kept->count + is_kept, kept->cost + (is_kept ? value->size : 0)};
}

static void check_order(const struct eviction *eviction)
{
    const struct order *order = &eviction->order;
    for (enum rank rank = RANK_RECENT; rank < RANK_PROTECTED; rank++) {
        bool passed_cursor = false;
        int64_t last = 0;
        list_each (at, &order->nodes) {
            const struct node *node = order_node(at);
            passed_cursor |= at == order->cursors[rank];
            assert_true(passed_cursor || is_filling(node) || rank_at_rest(eviction, node) > rank);
            assert_true(node->used >= last);
            last = node->used;
        }
    }
}

static void check_index(void)
{
    HOLD_CACHE(cache);
    struct index *index = &cache->index;
    struct ebbfs_totals all = {0};
    struct ebbfs_totals kept = {0};
    for (uint32_t slot = 0; slot < index->pool.slots; slot++) {
        const struct node *node = pool_at(&index->pool, slot);
        assert_int_equal(link_is_listed(&node->order),
                         node->linked && (is_value(node) || is_unit(node)));
        if (!node->linked)
            continue;
        assert_int_equal(node->pinned, is_pinned(node));
        if (is_value(node)) {
            check_value(node, &all, &kept);
        } else {
            assert_ptr_equal(node->directory->unit, unit_of(node));
            const struct node *around = parent_of(node) ? unit_of(parent_of(node)) : NULL;
            assert_int_equal(node->kept, is_pinned(node) || (around && has_pin(around)));
            assert_int_equal(node->directory->below.open, open_below(node));
            assert_int_equal(node->directory->unit_has_pin, is_unit(node) && has_pin(node));
        }
    }
    assert_memory_equal(&all, &index->totals, sizeof all);
    assert_memory_equal(&kept, &index->kept, sizeof kept);
    check_order(&cache->eviction);
}

struct path {
    char text[8];
};

/* Directories are a and b, at up to three levels; values are 0 to 2. */
static struct path pick_path(bool directory)
{
    struct path path = {"a/a/a/a"};
    const size_t last = 2 * random_below(&dice, directory ? 3 : 4);
    for (size_t i = 0; i <= last; i += 2)
        path.text[i] = (char)(i < last || directory ? 'a' + random_below(&dice, 2)
                                                    : '0' + random_below(&dice, 3));
    path.text[last + 1] = '\0';
    return path;
}

static void toggle_open(const char *path)
{
    static struct opened opened;
    if (opened.body) {
        engine_close_value(cache, opened.body, true);
        opened.body = NULL;
    } else if (path) {
        engine_open_value(cache, find(path), OPEN_WRITE, &opened);
    }
}

static void take_step(void)
{
    const bool directories = random_below(&dice, 3) == 0;
    const struct path a = pick_path(directories);
    const struct path b = pick_path(directories);
    const uint64_t roll = random_below(&dice, 100);
    if (roll < 40)
        directories ? make_directory(a.text) : put(a.text, roll, 1);
    else if (roll < 52)
        rename_key(a.text, b.text);
    else if (roll < 64)
        link_key(a.text, b.text);
    else if (roll < 70)
        remove_key(a.text);
    else if (roll < 80)
        engine_set_policy(cache, find(a.text), EBBFS_POLICY_PIN, roll % 4 == 0);
    else if (roll < 90)
        engine_set_policy(cache, find(roll == 80 ? "" : a.text), EBBFS_POLICY_WHOLE,
                          random_below(&dice, 2));
    else if (roll < 92)
        engine_set_policy(cache, find(a.text), EBBFS_POLICY_TTL,
                          roll % 2 ? EBBFS_NONE : 50 * SECOND);
    else if (roll < 98)
        toggle_open(a.text);
    else if (roll < 99)
        engine_trim(cache, EBBFS_TRIM_COUNT, 6, &(struct ebbfs_totals){0});
    else
        engine_clear(cache, find(a.text), NULL, NULL);
}

static void do_nothing(void *context)
{
    (void)context;
}

static void ignore_node(void *context, handle_t node)
{
    (void)context, (void)node;
}

static void ignore_name(void *context, handle_t node, const char *path)
{
    (void)context, (void)node, (void)path;
}

/* The clock stands still during a call, so a unit would never go quiet for one that waited. */
static void open_without_waits(const char *settings)
{
    open_cache(settings);
    engine_observe(cache, &(struct observer){.node_stale = ignore_node,
                                             .listing_stale = ignore_node,
                                             .name_gone = ignore_name,
                                             .flush = do_nothing});
}

static void derived_state_matches_the_tree(void **state)
{
    (void)state;
    open_without_waits("count_limit=14,age_limit=300s");
    for (int round = 0; round < 12; round++) {
        for (int step = 0; step < 5000; step++) {
            take_step();
            advance_clock(SECOND / 4);
            check_index();
        }
        toggle_open(NULL);
        advance_clock(QUIET_TIME);
        const struct ebbfs_stats before = stats();
        assert_true(before.evictions > 0);
        open_without_waits("");
        check_index();
        assert_true(stats().count == before.count && stats().pinned_cost == before.pinned_cost);
    }
}

static void check_sums(const struct node *directory)
{
    struct sums sums = {.open = open_below(directory), .known = directory->directory->is_known};
    tree_each (name, directory) {
        if (is_value(name->node) && name == name->node->names)
            totals_add(&sums.values, (struct ebbfs_totals){1, name->node->size}, +1);
        sums.known += is_directory(name->node) && name->node->directory->is_known;
    }
    assert_memory_equal(&sums, &directory->directory->below, sizeof sums);
}

static void describe_all(struct buffer *out)
{
    struct ebbfs_totals filling = {0};
    uint64_t leftovers = 0;
    for (uint32_t slot = 0; slot < cache->index.pool.slots; slot++) {
        const struct node *node = pool_at(&cache->index.pool, slot);
        if (!node->linked)
            continue;
        const bool is_leftover = node->extras && link_is_listed(&node->extras->leftover);
        leftovers += is_leftover;
        buffer_printf(out, "%u: %d%d%d%d%d%d\n", slot, node->pinned, is_value(node) && node->kept,
                      node->in_unit, node->keep, is_unit(node), is_leftover);
        if (is_value(node))
            assert_true(node->has_relatives || relatives_of(&cache->eviction, node).count == 0);
        else
            check_sums(node);
        if (is_filling(node))
            totals_add(&filling, node->directory->below.values, +1);
    }
    assert_memory_equal(&filling, &cache->index.filling, sizeof filling);
    assert_int_equal(leftovers, cache->eviction.leftover_count);
}

static void check_against_a_fresh_start(void)
{
    auto_buffer struct buffer stepwise = {0};
    auto_buffer struct buffer afresh = {0};
    HOLD_CACHE(cache);
    check_order(&cache->eviction);
    describe_all(&stepwise);
    inherit_all(&cache->eviction);
    describe_all(&afresh);
    assert_string_equal(stepwise.bytes, afresh.bytes);
}

static void derived_state_follows_rules_and_their_conditions(void **state)
{
    (void)state;
    static const char rules[] = "whole b/ if-has 0 1\n whole /a/ where b/2\n files a/a/ if-has 2\n"
                                "keep b/b/\n with *~\n pin /2 where a/1 0\n keep 1 if-empty\n"
                                "whole / if-has 0 1 2 a/0 b/0\n";
    open_without_waits("count_limit=30,unknown_folders=whole,leftover_limit=3,grace=4s");
    assert_ok(engine_set_rules(cache, span_of(rules), NULL));
    for (int step = 1; step <= 40000; step++) {
        char companion[16];
        snprintf(companion, sizeof companion, "%s~", pick_path(false).text);
        if (step % 10 == 0)
            put(companion, step % 3, 1);
        if (step % 5 == 0)
            engine_unset_policy(cache, find(step % 50 ? pick_path(true).text : ""),
                                (enum ebbfs_policy)random_below(&dice, 3));
        take_step();
        advance_clock(SECOND / 2);
        check_against_a_fresh_start();
        if (step % 5000 == 0) {
            toggle_open(NULL);
            assert_true(stats().evictions > 0);
            open_without_waits("");
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {TEST(derived_state_matches_the_tree),
                                       TEST(derived_state_follows_rules_and_their_conditions)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
