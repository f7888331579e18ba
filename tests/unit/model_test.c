/* Random operations on the cache and on a plain reference LRU, which must always agree. */
#include "support/fixture.h"

enum {
    KEYS = 24,
    STEPS = 2500,
    SEEDS = 4
};

struct item {
    bool present;
    bool in_memory;
    bool pinned;
    size_t size;
    uint64_t seed;
    uint64_t order;
    int64_t used;
};

static struct model {
    struct item items[KEYS];
    uint64_t count_limit, cost_limit, memory_count_limit, memory_cost_limit;
    int64_t age_limit;
    uint64_t uses, memory_hits, disk_hits;
    int64_t now;
} model;

static uint64_t dice;

struct key {
    char text[8];
};

static struct key key(int number)
{
    struct key name;
    snprintf(name.text, sizeof name.text, "k%02d", number % 100);
    return name;
}

enum selection {
    ALL,
    EVICTABLE,
    RESIDENT,
    PINNED
};

static bool is_selected(const struct item *item, enum selection selection)
{
    const bool matches[] = {true, !item->pinned, item->in_memory, item->pinned};
    return item->present && matches[selection];
}

static struct ebbfs_totals totals(enum selection selection)
{
    struct ebbfs_totals sum = {0};
    for (int i = 0; i < KEYS; i++) {
        if (is_selected(&model.items[i], selection)) {
            sum.count++;
            sum.cost += model.items[i].size;
        }
    }
    return sum;
}

static struct item *oldest(enum selection selection, uint64_t after)
{
    struct item *found = NULL;
    for (struct item *item = model.items; item < model.items + KEYS; item++) {
        if (is_selected(item, selection) && item->order > after &&
            (!found || item->order < found->order))
            found = item;
    }
    return found;
}

static void trim_to(uint64_t count, uint64_t cost)
{
    for (struct item *victim;
         (totals(ALL).count > count || totals(ALL).cost > cost) && (victim = oldest(EVICTABLE, 0));)
        victim->present = false;
}

static void apply_limits(void)
{
    for (struct item *victim;
         (victim = oldest(EVICTABLE, 0)) && model.now - victim->used >= model.age_limit;)
        victim->present = false;
    while (totals(RESIDENT).count > model.memory_count_limit ||
           totals(RESIDENT).cost > model.memory_cost_limit)
        oldest(RESIDENT, 0)->in_memory = false;
    trim_to(model.count_limit, model.cost_limit);
}

static void use(struct item *item)
{
    item->order = ++model.uses;
    item->used = model.now;
    item->in_memory |= item->size <= model.memory_cost_limit / 8;
}

static void step_put(int number)
{
    struct item *item = &model.items[number];
    const size_t sizes[] = {0, random_below(&dice, 900), 1000, 1001, random_below(&dice, 12000)};
    const size_t size = sizes[random_below(&dice, COUNT_OF(sizes))];
    const uint64_t seed = random_next(&dice);
    assert_ok(put(key(number).text, size, seed));
    *item = (struct item){true, false, item->present && item->pinned, size, seed, 0, 0};
    use(item);
}

static void step_get(int number)
{
    struct item *item = &model.items[number];
    assert_int_equal(get(key(number).text, item->size, item->seed), item->present ? 0 : -ENOENT);
    if (item->present) {
        ++*(item->in_memory ? &model.memory_hits : &model.disk_hits);
        use(item);
    }
}

static void step_remove(int number)
{
    assert_int_equal(remove_key(key(number).text), model.items[number].present ? 0 : -ENOENT);
    model.items[number].present = false;
}

static void step_rename(int from)
{
    const int to = (int)random_below(&dice, KEYS);
    const struct item moved = model.items[from];
    assert_int_equal(rename_key(key(from).text, key(to).text), moved.present ? 0 : -ENOENT);
    if (moved.present) {
        model.items[from].present = false;
        model.items[to] = moved;
    }
}

/* At most two pins, so that they never fill a limit. */
static void step_pin(int number)
{
    struct item *item = &model.items[number];
    if (!item->present)
        return;
    item->pinned = !item->pinned && totals(PINNED).count < 2;
    assert_ok(engine_set_policy(cache, find(key(number).text), EBBFS_POLICY_PIN, item->pinned));
}

static void step_trim(int number)
{
    struct ebbfs_totals removed;
    struct ebbfs_totals expected;
    const bool by_count = number % 2;
    const enum ebbfs_trim kind = by_count ? EBBFS_TRIM_COUNT : EBBFS_TRIM_COST;
    const uint64_t amount = by_count ? random_below(&dice, KEYS) : 1 + random_below(&dice, 60000);
    const uint64_t before = totals(ALL).count;
    assert_ok(engine_preview_trim(cache, kind, amount, &expected));
    assert_ok(engine_trim(cache, kind, amount, &removed));
    trim_to(by_count ? amount : EBBFS_NONE, by_count ? EBBFS_NONE : amount);
    assert_int_equal(removed.count, before - totals(ALL).count);
    assert_memory_equal(&removed, &expected, sizeof removed);
}

static void step_configure(int number)
{
    (void)number;
    model.count_limit = 3 + random_below(&dice, KEYS);
    model.cost_limit = 36000 + random_below(&dice, 30000);
    model.memory_count_limit = 1 + random_below(&dice, 12);
    model.memory_cost_limit = 1 + random_below(&dice, 50000);
    /* Half a second off the clock's steps, as stamps run a few nanoseconds ahead of it. */
    model.age_limit = (20 + (int64_t)random_below(&dice, 200)) * SECOND + SECOND / 2;
    char text[200];
    snprintf(text, sizeof text,
             "count_limit=%ju,cost_limit=%ju,memory_count_limit=%ju,memory_cost_limit=%ju,age_"
             "limit=%jdms",
             (uintmax_t)model.count_limit, (uintmax_t)model.cost_limit,
             (uintmax_t)model.memory_count_limit, (uintmax_t)model.memory_cost_limit,
             (intmax_t)(model.age_limit / MILLISECOND));
    configure(text);
    trim_to(model.count_limit, model.cost_limit);
}

static void step_wait(int number)
{
    advance_clock(number * SECOND);
    model.now += number * SECOND;
}

static void step_commit(int number)
{
    (void)number;
    assert_ok(engine_commit(cache, false));
}

static void step_reopen(int number)
{
    (void)number;
    open_cache("");
    model.memory_hits = model.disk_hits = 0;
    for (int i = 0; i < KEYS; i++)
        model.items[i].in_memory = false;
}

static void compare(void)
{
    auto_buffer struct buffer order = {0};
    for (enum selection group = EVICTABLE; group <= PINNED; group += PINNED - EVICTABLE) {
        for (const struct item *item = oldest(group, 0); item; item = oldest(group, item->order))
            buffer_printf(&order, "%s%s", order.size ? " " : "",
                          key((int)(item - model.items)).text);
    }
    assert_string_equal(eviction_order(), buffer_text(&order));

    const struct ebbfs_stats actual = stats();
    assert_int_equal(actual.count, totals(ALL).count);
    assert_int_equal(actual.cost, totals(ALL).cost);
    assert_int_equal(actual.pinned_cost, totals(PINNED).cost);
    assert_int_equal(actual.memory_count, totals(RESIDENT).count);
    assert_int_equal(actual.memory_cost, totals(RESIDENT).cost);
    assert_int_equal(actual.memory_hits, model.memory_hits);
    assert_int_equal(actual.disk_hits, model.disk_hits);
}

static void run_step(void)
{
    static const struct {
        uint64_t weight;
        void (*run)(int number);
    } steps[] = {{350, step_put},   {350, step_get}, {50, step_remove},    {60, step_rename},
                 {50, step_pin},    {20, step_trim}, {20, step_configure}, {40, step_wait},
                 {55, step_commit}, {5, step_reopen}};
    uint64_t roll = random_below(&dice, 1000);
    size_t chosen = 0;
    for (; roll >= steps[chosen].weight; chosen++)
        roll -= steps[chosen].weight;
    steps[chosen].run((int)random_below(&dice, KEYS));
    apply_limits();
    compare();
}

static void cache_agrees_with_a_reference_lru(void **state)
{
    (void)state;
    open_cache("inline_threshold=1000,memory_pressure=off");
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        dice = seed;
        step_configure(0);
        apply_limits();
        for (int step = 0; step < STEPS; step++)
            run_step();
    }
    close_cache();
    struct findings found;
    assert_ok(engine_check(&(struct check_options){.path = store_path}, &found, NULL));
    assert_int_equal(found.sound.count, totals(ALL).count);
    assert_int_equal(found.orphan_files + found.unreachable_rows + found.dangling_names +
                         found.damaged_values,
                     0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {TEST(cache_agrees_with_a_reference_lru)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
