/* Grace is counted in quarters. The kernel hides looks from us for up to three of them, and a look
 * must protect for four more, so protection lasts seven from the last look that we saw. The line
 * between idle and recent moves only once a quarter, because each move means passing again over all
 * that was only looked at. That makes it eight at most. */
#include "eviction/choice.h"

#include "eviction/companions.h"
#include "eviction/filling.h"

static int64_t quarter_of_grace(const struct eviction *eviction)
{
    return (int64_t)(min_u64(eviction->settings[EBBFS_GRACE], INT64_MAX / 4) / 4);
}

int64_t unseen_look_limit(const struct eviction *eviction)
{
    return quarter_of_grace(eviction) == 0 ? NEVER : 3 * quarter_of_grace(eviction);
}

static int64_t idle_line(const struct eviction *eviction)
{
    const int64_t quarter = quarter_of_grace(eviction);
    const int64_t now = eviction->time->now;
    return quarter == 0 ? NEVER : now - now % quarter - 7 * quarter;
}

static enum rank own_rank(const struct node *node, int64_t line)
{
    if (is_value(node) ? node->body || node->pinned || node->in_unit
                       : node->directory->unit_has_pin || node->directory->below.open > 0)
        return RANK_PROTECTED;
    if (is_value(node) && is_kept_by_rule(node))
        return node->size > 0 ? RANK_KEPT : RANK_KEPT_EMPTY;
    return max_i64(node->used, node->looked) > line ? RANK_RECENT : RANK_IDLE;
}

static enum rank rank_with_relatives(const struct eviction *eviction, const struct node *node,
                                     int64_t line)
{
    enum rank rank = own_rank(node, line);
    if (!node->has_relatives)
        return rank;
    const struct relatives relatives = relatives_of(eviction, node);
    for (size_t i = 0; i < relatives.count; i++) {
        const enum rank other = own_rank(relatives.nodes[i], line);
        rank = other > rank ? other : rank;
    }
    return rank;
}

enum rank rank_at_rest(const struct eviction *eviction, const struct node *node)
{
    return rank_with_relatives(eviction, node, idle_line(eviction));
}

static enum rank rank_now(const struct eviction *eviction, const struct node *node, int64_t line)
{
    return is_filling(node) ? RANK_PROTECTED : rank_with_relatives(eviction, node, line);
}

static struct node *advance(struct eviction *eviction, enum rank rank, int64_t latest)
{
    struct order *order = &eviction->order;
    for (struct link **at = &order->cursors[rank]; *at != &order->nodes; *at = (*at)->next) {
        struct node *node = order_node(*at);
        if (node->used > latest)
            break;
        if (rank_now(eviction, node, eviction->idle_line) <= rank)
            return node;
    }
    return NULL;
}

static struct node *advance_cold(struct eviction *eviction, enum rank rank, int64_t latest)
{
    struct order *order = &eviction->order;
    for (struct link **at = &order->cursors[COLD_CURSORS + rank]; *at != &order->nodes;
         *at = (*at)->next) {
        struct node *node = order_node(*at);
        if (node->used > latest)
            break;
        if (!node->hot && rank_now(eviction, node, eviction->idle_line) <= rank)
            return node;
    }
    return NULL;
}

static struct node *newest_idle(struct eviction *eviction)
{
    struct order *order = &eviction->order;
    struct link **at = &order->newest_idle;
    for (*at = *at ? *at : order->nodes.prev; *at != &order->nodes; *at = (*at)->prev) {
        if (rank_now(eviction, order_node(*at), eviction->idle_line) == RANK_IDLE)
            return order_node(*at);
    }
    return NULL;
}

/* In place of `oldest`, one of the same rank. Grace can shield all the cold ones, as when a day's
 * first build has misses. The oldest is then what that build needs next, and each such victim would
 * cause another miss. The newest is what it needs last. forecast.c must make the same choices. */
static struct node *spare_hot(struct eviction *eviction, struct node *oldest, bool is_idle,
                              int64_t latest)
{
    struct node *other =
        is_idle ? advance_cold(eviction, RANK_IDLE, min_i64(latest, eviction->idle_line))
                : advance_cold(eviction, RANK_RECENT, latest);
    if (!other && is_idle && advance_cold(eviction, RANK_RECENT, NEVER))
        other = newest_idle(eviction);
    return other && other->used <= latest && !is_just_used(eviction, other, NOTHING_GONE) ? other
                                                                                          : oldest;
}

struct node *next_aged(struct eviction *eviction, int64_t latest)
{
    return advance(eviction, RANK_RECENT, latest);
}

struct node *next_victim(struct eviction *eviction, enum rank worst, int64_t latest)
{
    struct node *victim = advance(eviction, RANK_RECENT, NEVER);
    if (eviction->idle_line != idle_line(eviction)) {
        eviction->idle_line = idle_line(eviction);
        eviction->order.cursors[RANK_IDLE] = eviction->order.cursors[RANK_RECENT];
        eviction->order.cursors[COLD_CURSORS + RANK_IDLE] = eviction->order.cursors[RANK_RECENT];
        eviction->order.newest_idle = NULL;
    }
    if (victim) {
        struct node *idle = advance(eviction, RANK_IDLE, min_i64(latest, eviction->idle_line));
        victim = idle ? idle : victim;
        if (victim->hot && adaptive_spares_hot(eviction, NOTHING_GONE))
            victim = spare_hot(eviction, victim, idle, latest);
    }
    for (enum rank rank = RANK_KEPT; !victim && rank <= worst; rank++)
        victim = advance(eviction, rank, NEVER);
    return victim && victim->used <= latest ? victim : NULL;
}

bool may_evict_value(const struct eviction *eviction, const struct node *value)
{
    if (!value->in_unit)
        return rank_now(eviction, value, NEVER) <= RANK_RECENT;
    if (value->kept || is_open(value))
        return false;
    names_each (name, value) {
        if (unit_around(name) && rank_now(eviction, unit_around(name), NEVER) == RANK_PROTECTED)
            return false;
    }
    return true;
}
