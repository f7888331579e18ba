#include "eviction/adaptive.h"

#include "eviction/eviction.h"
#include "index/path_hash.h"
#include "index/sums.h"

#define LEAST_COLD_SHARE 0.02
#define MOST_COLD_SHARE 0.9
/* However little else happens, uses this far apart are two. */
#define LONGEST_PAUSE (10 * SECOND)

/* A burst is forgotten over about this many turnovers of the cache. */
#define BURST_LASTS 16
/* One that would displace this many older ones is let in without weighing the rest. */
#define LONGEST_WEIGHING 1024

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static bool is_adaptive(const struct eviction *eviction)
{
    return eviction->settings[EBBFS_EVICTION_POLICY];
}

static struct ebbfs_totals without(struct ebbfs_totals all, struct ebbfs_totals part)
{
    return (struct ebbfs_totals){excess(all.count, part.count), excess(all.cost, part.cost)};
}

static struct ebbfs_totals evictable(const struct index *index)
{
    return without(index->totals, index->kept);
}

/* In uses. It must stay a small part of a small cache. */
static uint64_t moment_length(struct ebbfs_totals all)
{
    return min_u64(all.count / 32 + 1, LONGEST_MOMENT);
}

bool is_just_used(const struct eviction *eviction, const struct node *node, struct gone gone)
{
    const struct adaptive *adaptive = &eviction->adaptive;
    const uint64_t length =
        min_u64(moment_length(without(evictable(eviction->index), gone.all)), adaptive->uses);
    return length > 0 &&
           node->used >= adaptive->latest_uses[(adaptive->uses - length) % LONGEST_MOMENT] &&
           eviction->time->now - node->used < LONGEST_PAUSE;
}

/* Shares are of whichever the limits are tighter on: the number of values, or their bytes. */
static double weight_in(const struct eviction *eviction, struct ebbfs_totals all,
                        struct ebbfs_totals part)
{
    const bool goes_by_count = (double)all.count / (double)eviction->settings[EBBFS_COUNT_LIMIT] >
                               (double)all.cost / (double)eviction->settings[EBBFS_COST_LIMIT];
    return (double)(goes_by_count ? part.count : part.cost);
}

static double weight_of(const struct eviction *eviction, struct ebbfs_totals part)
{
    return weight_in(eviction, eviction->index->totals, part);
}

/* For what is new. The cold part must be able to hold all that was just used, in count and in
 * bytes, or hot ones would have to go in its place. */
static double hot_room(const struct eviction *eviction)
{
    const struct adaptive *adaptive = &eviction->adaptive;
    const struct ebbfs_totals all = evictable(eviction->index);
    const double least = 2 * (double)moment_length(all) / (double)(all.count + 1);
    const double share = larger(larger(adaptive->cold_share, LEAST_COLD_SHARE), least);
    const struct ebbfs_totals burst = {0, min_u64((uint64_t)adaptive->burst, all.cost / 2)};
    return weight_of(eviction, all) - weight_of(eviction, eviction->index->hot) -
           larger(share * weight_of(eviction, all), weight_of(eviction, burst));
}

bool adaptive_spares_hot(const struct eviction *eviction, struct gone gone)
{
    const struct index *index = eviction->index;
    const struct ebbfs_totals all = without(index->totals, gone.all);
    return is_adaptive(eviction) && weight_in(eviction, all, without(index->hot, gone.hot)) <=
                                        (1 - eviction->adaptive.cold_share) *
                                            weight_in(eviction, all, without(all, index->kept));
}

static struct ebbfs_totals totals_of(const struct node *node)
{
    return is_directory(node) ? node->directory->below.values
                              : (struct ebbfs_totals){1, node->size};
}

void count_as_gone(struct gone *gone, const struct node *victim)
{
    totals_add(&gone->all, totals_of(victim), +1);
    if (victim->hot)
        totals_add(&gone->hot, totals_of(victim), +1);
}

void set_hot(struct eviction *eviction, struct node *node, bool is_hot)
{
    struct index *index = eviction->index;
    if (node->hot == is_hot)
        return;
    node_tally(index, node, -1);
    node->hot = is_hot;
    node_tally(index, node, +1);
    if (is_directory(node))
        totals_add(&index->hot, totals_of(node), is_hot ? +1 : -1);
    node->use_unsaved = eviction->order.uses_unsaved = true;
    if (!is_hot)
        order_reconsider(&eviction->order, node);
}

static bool can_be_hot(const struct eviction *eviction, const struct node *node)
{
    return is_adaptive(eviction) &&
           (is_value(node) ? node->linked && !node->in_unit && !node->kept
                           : is_unit(node) && !node->directory->unit_has_pin);
}

void adaptive_note_use(struct eviction *eviction, struct node *node, int64_t when)
{
    struct adaptive *adaptive = &eviction->adaptive;
    if (!can_be_hot(eviction, node))
        return;
    /* However long the writing takes, it is the first use. */
    const bool is_being_made =
        is_value(node) ? !is_published(node) : link_is_listed(&node->directory->filling);
    if (!node->hot && !is_being_made && !is_just_used(eviction, node, NOTHING_GONE))
        set_hot(eviction, node, true);
    if (node != adaptive->last_used)
        adaptive->latest_uses[adaptive->uses++ % LONGEST_MOMENT] =
            max_i64(when, eviction->order.last_stamp + 1);
    adaptive->last_used = node;
}

/* Whether making room for this one takes only what has gone unused for longer than it had. The
 * oldest alone cannot tell: it may be tiny, and this one large. */
static bool displaces_only_older(const struct eviction *eviction, double weight, int64_t last_use)
{
    const struct order *order = &eviction->order;
    struct link *at = order->cursors[RANK_RECENT];
    for (int step = 0; step < LONGEST_WEIGHING; step++, at = at->next) {
        if (at == &order->nodes || order_node(at)->used >= last_use)
            return false;
        if (can_be_hot(eviction, order_node(at)) &&
            (weight -= weight_of(eviction, totals_of(order_node(at)))) <= 0)
            break;
    }
    return true;
}

static void learn_from_ghost(struct eviction *eviction, const struct name *name)
{
    struct adaptive *adaptive = &eviction->adaptive;
    const int64_t last_use = ghosts_take(&adaptive->ghosts, path_hash(eviction->index, name));
    if (last_use == 0)
        return;
    const double weight = weight_of(eviction, totals_of(name->node));
    const bool is_soon = displaces_only_older(eviction, weight, last_use);
    const double step = weight / (weight_of(eviction, evictable(eviction->index)) + 1);
    const double share = larger(adaptive->cold_share + (is_soon ? step : -step), 0);
    adaptive->cold_share = share > MOST_COLD_SHARE ? MOST_COLD_SHARE : share;
    if (is_soon)
        set_hot(eviction, name->node, true);
}

static void note_burst(struct eviction *eviction, uint64_t cost)
{
    struct adaptive *adaptive = &eviction->adaptive;
    adaptive->latest_costs[adaptive->admissions++ % LONGEST_MOMENT] = cost;
    double sum = 0;
    for (uint64_t back = moment_length(evictable(eviction->index)); back > 0; back--)
        sum += (double)adaptive->latest_costs[(adaptive->admissions - back) % LONGEST_MOMENT];
    const double turnover = (double)cost / (double)(eviction->index->totals.cost + cost + 1);
    adaptive->burst = larger(sum, adaptive->burst * (1 - turnover / BURST_LASTS));
}

void adaptive_admit(struct eviction *eviction, struct node *node)
{
    if (!can_be_hot(eviction, node))
        return;
    note_burst(eviction, totals_of(node).cost);
    if (node->names)
        learn_from_ghost(eviction, node->names);
    if (weight_of(eviction, totals_of(node)) <= hot_room(eviction))
        set_hot(eviction, node, true);
}

void adaptive_note_arrival(struct eviction *eviction, const struct name *name)
{
    struct adaptive *adaptive = &eviction->adaptive;
    struct node *node = name->node;
    if (!can_be_hot(eviction, node))
        return;
    /* It is new, and so just used, though it has had no use of its own yet. */
    adaptive->latest_uses[adaptive->uses++ % LONGEST_MOMENT] = node->used;
    adaptive->last_used = node;
    if (!is_value(node) || is_published(node)) /* any other has no size yet */
        learn_from_ghost(eviction, name);
}

void adaptive_note_eviction(struct eviction *eviction, const struct name *name)
{
    if (can_be_hot(eviction, name->node))
        ghosts_add(&eviction->adaptive.ghosts, path_hash(eviction->index, name), name->node->used,
                   eviction->index->totals.count);
}
