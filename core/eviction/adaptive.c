#include "eviction/adaptive.h"

#include "eviction/eviction.h"
#include "index/path_hash.h"
#include "index/sums.h"

#define LEAST_COLD_SHARE 0.02
#define MOST_COLD_SHARE 0.9
/* However little else happens, uses this far apart are two. */
#define LONGEST_PAUSE (10 * SECOND)

static bool is_adaptive(const struct eviction *eviction)
{
    return eviction->settings[EBBFS_EVICTION_POLICY];
}

static struct ebbfs_totals evictable(const struct index *index)
{
    return (struct ebbfs_totals){excess(index->totals.count, index->kept.count),
                                 excess(index->totals.cost, index->kept.cost)};
}

/* In uses. It must stay a small part of a small cache. */
static uint64_t moment_length(const struct eviction *eviction)
{
    return min_u64(evictable(eviction->index).count / 32 + 1, LONGEST_MOMENT);
}

bool is_just_used(const struct eviction *eviction, const struct node *node)
{
    const struct adaptive *adaptive = &eviction->adaptive;
    const uint64_t length = min_u64(moment_length(eviction), adaptive->uses);
    return length > 0 &&
           node->used >= adaptive->latest_uses[(adaptive->uses - length) % LONGEST_MOMENT] &&
           eviction->time->now - node->used < LONGEST_PAUSE;
}

/* Shares are of whichever the limits are tighter on: the number of values, or their bytes. */
static double weight_of(const struct eviction *eviction, struct ebbfs_totals totals)
{
    const struct ebbfs_totals all = eviction->index->totals;
    const bool goes_by_count = (double)all.count / (double)eviction->settings[EBBFS_COUNT_LIMIT] >
                               (double)all.cost / (double)eviction->settings[EBBFS_COST_LIMIT];
    return (double)(goes_by_count ? totals.count : totals.cost);
}

/* Negative if the hot part is over its share. The cold part must hold more than was just used. */
static double hot_room(const struct eviction *eviction)
{
    const struct ebbfs_totals all = evictable(eviction->index);
    const double least = 2 * (double)moment_length(eviction) / (double)(all.count + 1);
    const double wanted = eviction->adaptive.cold_share > LEAST_COLD_SHARE
                              ? eviction->adaptive.cold_share
                              : LEAST_COLD_SHARE;
    return (1 - (wanted > least ? wanted : least)) * weight_of(eviction, all) -
           weight_of(eviction, eviction->index->hot);
}

bool adaptive_spares_hot(const struct eviction *eviction)
{
    return is_adaptive(eviction) && hot_room(eviction) >= 0;
}

static struct ebbfs_totals totals_of(const struct node *node)
{
    return is_directory(node) ? node->directory->below.values
                              : (struct ebbfs_totals){1, node->size};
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
    if (!node->hot && !is_being_made && !is_just_used(eviction, node))
        set_hot(eviction, node, true);
    if (node != adaptive->last_used)
        adaptive->latest_uses[adaptive->uses++ % LONGEST_MOMENT] =
            max_i64(when, eviction->order.last_stamp + 1);
    adaptive->last_used = node;
}

void adaptive_admit(struct eviction *eviction, struct node *node)
{
    if (can_be_hot(eviction, node) && weight_of(eviction, totals_of(node)) <= hot_room(eviction))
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
    const int64_t last_use = ghosts_take(&adaptive->ghosts, path_hash(eviction->index, name));
    if (last_use == 0)
        return;
    const bool is_soon = last_use > order_oldest_use(&eviction->order, RANK_RECENT);
    const double share =
        adaptive->cold_share + (is_soon ? 1 : -1) / (double)(evictable(eviction->index).count + 1);
    adaptive->cold_share = share < 0 ? 0 : share > MOST_COLD_SHARE ? MOST_COLD_SHARE : share;
    if (is_soon)
        set_hot(eviction, node, true);
}

void adaptive_note_eviction(struct eviction *eviction, const struct name *name)
{
    if (can_be_hot(eviction, name->node))
        ghosts_add(&eviction->adaptive.ghosts, path_hash(eviction->index, name), name->node->used,
                   eviction->index->totals.count);
}
