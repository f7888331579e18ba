#include "eviction/filling.h"

#include "eviction/leftovers.h"
#include "index/sums.h"

/* A writer that waits says so several times within this. */
#define STILL_WAITING (500 * MILLISECOND)
/* A shorter pause leaves the fillers most of their quiet time. */
#define LONG_PAUSE (500 * MILLISECOND)
/* A tool that keeps trying again would never let its broken unit go quiet. */
#define LONGEST_BREAK (2 * QUIET_TIME)

static bool has_been_broken_too_long(const struct eviction *eviction, const struct node *unit)
{
    return unit->broken && unit->directory->broken_at != 0 &&
           eviction->time->now - unit->directory->broken_at > LONGEST_BREAK;
}

void filling_prolong(struct eviction *eviction, struct node *unit)
{
    if (!unit || unit->directory->unit_has_pin)
        return;
    if (is_filling(unit))
        link_remove(&unit->directory->filling);
    else
        totals_add(&eviction->index->filling, unit->directory->below.values, +1);
    const bool is_due =
        has_been_broken_too_long(eviction, unit) && unit->directory->below.open == 0;
    link_after(is_due ? &eviction->filling : eviction->filling.prev, &unit->directory->filling);
    unit->directory->filled_at = eviction->time->now - (is_due ? QUIET_TIME : 0);
}

void filling_end(struct eviction *eviction, struct node *directory)
{
    if (!is_filling(directory))
        return;
    link_remove(&directory->directory->filling);
    totals_add(&eviction->index->filling, directory->directory->below.values, -1);
    order_reconsider(&eviction->order, directory);
    leftover_update(eviction, directory);
    adaptive_admit(eviction, directory);
}

void filling_break(struct eviction *eviction, struct node *unit)
{
    if (!unit || unit->directory->unit_has_pin)
        return;
    if (!unit->broken || unit->directory->broken_at == 0)
        unit->directory->broken_at = eviction->time->now;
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
    if (can_help && now - eviction->waited_at > QUIET_TIME)
        eviction->waits_began = now;
    if (can_help)
        eviction->waited_at = now;
    return can_help;
}

bool may_be_unfinished(const struct eviction *eviction, const struct node *unit)
{
    const int64_t filled_at = unit->directory->filled_at;
    if (unit->broken) /* its tool has been told */
        return false;
    return is_filling(unit) || (eviction->time->now - eviction->waited_at <= QUIET_TIME &&
                                filled_at + QUIET_TIME > eviction->waits_began);
}
