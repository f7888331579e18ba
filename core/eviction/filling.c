/* A writer that waits says so several times within this. */
#include "eviction/filling.h"

#include "index/sums.h"

#define STILL_WAITING (500 * MILLISECOND)
/* A shorter pause leaves the fillers most of their quiet time. */
#define LONG_PAUSE (500 * MILLISECOND)

void filling_prolong(struct eviction *eviction, struct node *unit)
{
    if (!unit || unit->directory->unit_has_pin)
        return;
    if (is_filling(unit))
        link_remove(&unit->directory->filling);
    else
        totals_add(&eviction->index->filling, unit->directory->below.values, +1);
    list_append(&eviction->filling, &unit->directory->filling);
    unit->directory->filled_at = eviction->time->now;
}

void filling_end(struct eviction *eviction, struct node *directory)
{
    if (!is_filling(directory))
        return;
    link_remove(&directory->directory->filling);
    totals_add(&eviction->index->filling, directory->directory->below.values, -1);
    order_reconsider(&eviction->order, directory);
}

void filling_break(struct eviction *eviction, struct node *unit)
{
    if (!unit || unit->directory->unit_has_pin)
        return;
    unit->broken = unit->incomplete = true;
    node_changed(eviction->index, unit);
    filling_prolong(eviction, unit);
}

static struct directory *directory_at(struct link *at)
{
    return container_of(at, struct directory, filling);
}

struct node *filling_first(const struct eviction *eviction)
{
    return list_is_empty(&eviction->filling) ? NULL : directory_at(eviction->filling.next)->node;
}

int64_t filling_deadline(const struct eviction *eviction)
{
    const struct node *first = eviction->pauses == 0 ? filling_first(eviction) : NULL;
    return first ? first->directory->filled_at + QUIET_TIME : NEVER;
}

void filling_pause(struct eviction *eviction)
{
    if (eviction->pauses++ == 0)
        eviction->paused_at = eviction->time->now;
}

void filling_resume(struct eviction *eviction)
{
    if (--eviction->pauses > 0 || eviction->time->now - eviction->paused_at < LONG_PAUSE)
        return;
    list_each (at, &eviction->filling)
        directory_at(at)->filled_at = eviction->time->now;
}

bool filling_is_worth_awaiting(struct eviction *eviction, struct node *own)
{
    const int64_t now = eviction->time->now;
    filling_prolong(eviction, own);
    bool can_help = false;
    for (struct link *at = eviction->filling.next; at != &eviction->filling && !can_help;
         at = at->next) {
        const struct directory *other = directory_at(at);
        can_help = other->node != own &&
                   (!own || other->node->broken || other->waited_at < now - STILL_WAITING);
    }
    if (own)
        own->directory->waited_at = can_help ? now : 0;
    return can_help;
}
