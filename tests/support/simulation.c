#include "support/simulation.h"

#include "eviction/forecast.h"
#include "eviction/inheritance.h"
#include "eviction/leftovers.h"
#include "eviction/linking.h"
#include "eviction/victims.h"
#include "index/tree.h"

struct simulation simulation;
static struct buffer order_text;
static const struct logger silence;

int simulation_setup(void **state)
{
    (void)state;
    simulation = (struct simulation){.time.now = 1700000000 * SECOND,
                                     .eviction = {.index = &simulation.index,
                                                  .memory = &simulation.memory,
                                                  .settings = simulation.settings,
                                                  .time = &simulation.time}};
    for (int i = 0; i < SETTING_COUNT; i++)
        simulation.settings[i] = setting_table[i].initial;
    assert_ok(rules_new(span_of(""), true, &simulation.rules, NULL));
    simulation.eviction.rules = simulation.rules;
    simulation.eviction.log = &silence;
    index_init(&simulation.index);
    tier_init(&simulation.memory, simulation.settings);
    eviction_init(&simulation.eviction);
    simulation.index.root = node_new(&simulation.index, S_IFDIR | 0755);
    inherit(&simulation.eviction, simulation.index.root);
    return 0;
}

int simulation_teardown(void **state)
{
    (void)state;
    eviction_free(&simulation.eviction);
    index_free(&simulation.index);
    rules_free(simulation.rules);
    buffer_free(&order_text);
    return 0;
}

void simulate_time(int64_t nanoseconds)
{
    simulation.time.now += nanoseconds;
    simulation.time.wall += nanoseconds;
    evict_expired(&simulation.eviction);
    evict_to_limits(&simulation.eviction);
    /* As a commit would, so that what is gone is freed. */
    for (struct node *node; (node = index_next_changed(&simulation.index));)
        node_collect(&simulation.index, node);
}

void simulate_rules(const char *text)
{
    struct ebbfs_error error;
    rules_free(simulation.rules);
    if (rules_new(span_of(text), simulation.settings[EBBFS_BUILTIN_RULES], &simulation.rules,
                  &error) < 0)
        fail_msg("%s", error.message);
    simulation.eviction.rules = simulation.rules;
    inherit_all(&simulation.eviction);
    simulate_time(0);
}

static struct node *find_or_make(struct node *directory, struct span text, uint32_t mode)
{
    const struct name *name = tree_find(&simulation.index, directory, text);
    struct node *node = name ? name->node : node_new(&simulation.index, mode);
    if (!name)
        assert_ok(give_name(&simulation.eviction, directory, text, NULL, node));
    if (!name)
        mark_filled(&simulation.eviction, node);
    return node;
}

static struct node *make_directories(struct span path)
{
    struct node *directory = simulation.index.root;
    for (bool more = path.size > 0; more;)
        directory = find_or_make(directory, span_split(&path, '/', &more), S_IFDIR | 0755);
    return directory;
}

struct node *simulate_directory(const char *path)
{
    struct node *directory = make_directories(span_of(path));
    simulate_time(0);
    return directory;
}

void simulate_put(const char *key, uint64_t size)
{
    struct span path = span_of(key);
    const struct span leaf = span_split_last(&path, '/');
    struct node *value = find_or_make(make_directories(path), leaf, S_IFREG | 0644);
    const bool is_new = !is_published(value);
    eviction_use(&simulation.eviction, value, simulation.time.now);
    node_set_content(&simulation.index, value, size, NULL, NULL);
    if (is_new)
        adaptive_admit(&simulation.eviction, value);
    leftover_update(&simulation.eviction, value);
    simulate_time(0);
}

struct node *simulated_node(const char *path)
{
    const struct name *name = tree_walk(&simulation.index, span_of(path));
    return name ? name->node : NULL;
}

bool simulate_get(const char *key)
{
    struct node *value = simulated_node(key);
    if (value)
        eviction_use(&simulation.eviction, value, simulation.time.now);
    return value != NULL;
}

static void add_key(void *context, const struct turn *turn, struct node *value)
{
    (void)context, (void)turn;
    buffer_add(&order_text, order_text.size > 0 ? " " : "");
    tree_path(value->names, &order_text);
}

const char *simulated_order(void)
{
    buffer_cut(&order_text, 0);
    visit_in_eviction_order(&simulation.eviction, add_key, NULL);
    return buffer_text(&order_text);
}
