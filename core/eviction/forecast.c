#include "eviction/forecast.h"

#include "eviction/choice.h"
#include "eviction/companions.h"
#include "index/tree.h"

/* Whether this unit's eviction is the last one that the value waits for. */
static bool leaves_with(const struct eviction *eviction, const struct node *value,
                        const struct node *unit)
{
    if (value->kept || value->body)
        return false;
    names_each (name, value) {
        const struct node *other = unit_around(name);
        if (!other || other == unit)
            continue;
        const enum rank rank = rank_at_rest(eviction, other);
        if (rank != rank_at_rest(eviction, unit) ? rank > rank_at_rest(eviction, unit)
                                                 : other->used > unit->used)
            return false;
    }
    return true;
}

static const struct name *first_name_in(const struct node *value, const struct node *unit)
{
    const struct name *name = value->names;
    while (unit_around(name) != unit)
        name = name->next_link;
    return name;
}

static void visit_values(const struct eviction *eviction, const struct turn *turn,
                         struct node *victim, value_visitor *visit, void *context)
{
    if (is_value(victim))
        visit(context, turn, victim);
    tree_each (name, victim) {
        struct node *value = name->node;
        if (is_value(value) && name == first_name_in(value, victim) &&
            leaves_with(eviction, value, victim))
            visit(context, turn, value);
    }
}

/* The oldest of a set of relatives, which takes the others along. Or the node itself. */
static const struct node *first_to_go(const struct eviction *eviction, const struct node *node)
{
    if (!node->has_relatives)
        return node;
    const struct relatives relatives = relatives_of(eviction, node);
    for (size_t i = 0; i < relatives.count; i++)
        node = relatives.nodes[i]->used < node->used ? relatives.nodes[i] : node;
    return node;
}

struct walk {
    struct eviction *eviction;
    enum rank rank;
    bool minds_heat;
    bool has_seen[RANK_PROTECTED + 1];
    bool has_seen_recent_cold;
    struct gone gone;
};

enum direction {
    TO_NEWER,
    TO_OLDER
};

/* The next of the walk's rank after `from`, which is NULL to start at the far end. */
static struct node *seek(struct walk *walk, struct node *from, bool hot, enum direction direction)
{
    struct link *const end = &walk->eviction->order.nodes;
    for (struct link *at = from ? &from->order : end;
         (at = direction == TO_NEWER ? at->next : at->prev) != end;) {
        struct node *node = order_node(at);
        const enum rank rank = rank_at_rest(walk->eviction, node);
        walk->has_seen[rank] = true;
        walk->has_seen_recent_cold |= rank == RANK_RECENT && !node->hot;
        if (rank == walk->rank && (walk->minds_heat && node->hot) == hot)
            return node;
    }
    return NULL;
}

/* Makes the choices that next_victim() would. Under policy=lru every node counts as cold. */
static void visit_rank(struct walk *walk, value_visitor *visit, void *context)
{
    const struct eviction *eviction = walk->eviction;
    struct node *cold = seek(walk, NULL, false, TO_NEWER);
    struct node *oldest_hot = walk->minds_heat ? seek(walk, NULL, true, TO_NEWER) : NULL;
    struct node *newest_hot = oldest_hot ? seek(walk, NULL, true, TO_OLDER) : NULL;
    while (cold || oldest_hot) {
        struct node *victim =
            oldest_hot && (!cold || oldest_hot->used < cold->used) ? oldest_hot : cold;
        const bool grace_shields_cold =
            !cold && walk->rank == RANK_IDLE && walk->has_seen_recent_cold;
        struct node *other = grace_shields_cold ? newest_hot : cold;
        if (victim == oldest_hot && other && adaptive_spares_hot(eviction, walk->gone) &&
            !is_just_used(eviction, other, walk->gone))
            victim = other;
        visit_values(eviction, &(struct turn){first_to_go(eviction, victim), walk->rank}, victim,
                     visit, context);
        count_as_gone(&walk->gone, victim);

        if (victim == cold)
            cold = seek(walk, cold, false, TO_NEWER);
        else if (oldest_hot == newest_hot)
            oldest_hot = newest_hot = NULL;
        else if (victim == oldest_hot)
            oldest_hot = seek(walk, oldest_hot, true, TO_NEWER);
        else
            newest_hot = seek(walk, newest_hot, true, TO_OLDER);
    }
}

void visit_in_eviction_order(struct eviction *eviction, value_visitor *visit, void *context)
{
    struct walk walk = {.eviction = eviction, .has_seen[RANK_IDLE] = true};
    for (walk.rank = RANK_IDLE; walk.rank < RANK_PROTECTED; walk.rank++) {
        walk.minds_heat = eviction->settings[EBBFS_EVICTION_POLICY] && walk.rank <= RANK_RECENT;
        if (walk.has_seen[walk.rank])
            visit_rank(&walk, visit, context);
    }
}
