/* Whether this unit's eviction is the last one that the value waits for. */
#include "eviction/forecast.h"

#include "eviction/choice.h"
#include "eviction/companions.h"
#include "index/tree.h"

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

/* Under policy=adaptive it is a guess: the cold ones of each rank, and then the hot. */
void visit_in_eviction_order(struct eviction *eviction, value_visitor *visit, void *context)
{
    bool seen[RANK_PROTECTED + 1] = {[RANK_IDLE] = true};
    for (enum rank rank = RANK_IDLE; rank < RANK_PROTECTED; rank++) {
        const bool splits = eviction->settings[EBBFS_EVICTION_POLICY] && rank <= RANK_RECENT;
        for (int hot = 0; seen[rank] && hot <= splits; hot++) {
            list_each (at, &eviction->order.nodes) {
                struct node *victim = order_node(at);
                const enum rank found = rank_at_rest(eviction, victim);
                seen[found] = true;
                if (found == rank && (!splits || victim->hot == hot))
                    visit_values(eviction, &(struct turn){first_to_go(eviction, victim), rank},
                                 victim, visit, context);
            }
        }
    }
}
