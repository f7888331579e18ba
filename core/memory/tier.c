#include "memory/tier.h"

void tier_init(struct memory_tier *tier, const uint64_t *settings)
{
    lru_init(&tier->lru);
    tier->settings = settings;
}

bool tier_fits(const struct memory_tier *tier, uint64_t size)
{
    const struct lru_limits limits = lru_limits_from(tier->settings);
    /* An open loads all of a value that fits. So even a tier without a limit refuses very large
     * ones. */
    const uint64_t largest = limits.cost == EBBFS_NONE ? 64 * MIB : limits.cost / 8;
    return limits.cost > 0 && limits.count > 0 && size <= largest;
}

void tier_shed_bytes(struct node *value)
{
    const bool only_copy = value->unsaved && !file_of(value);
    if (!is_resident(value) && !only_copy)
        blob_replace(&value->bytes, NULL);
}

static void tell_names(const struct node *value)
{
    names_each (name, value)
        name->resident_bytes = resident_bytes(value, false);
}

void tier_offer(struct memory_tier *tier, struct node *value, int64_t now)
{
    if (value->bytes && value->linked && !is_resident(value) && tier_fits(tier, value->size)) {
        lru_add(&tier->lru, &value->memory, value->size);
        tell_names(value);
        tier_apply_limits(tier, now);
    }
    tier_shed_bytes(value);
}

void tier_add_decoded(struct memory_tier *tier, struct node *value, struct blob *decoded,
                      int64_t now)
{
    if (!is_resident(value) || resident_bytes(value, true) || !tier_fits(tier, decoded->size) ||
        !node_extras(value))
        return;
    value->extras->decoded = blob_retain(decoded);
    tier->lru.cost += decoded->size;
    tier_apply_limits(tier, now);
}

void tier_remove(struct memory_tier *tier, struct node *value)
{
    if (is_resident(value))
        lru_remove(&tier->lru, &value->memory,
                   value->size + blob_span(resident_bytes(value, true)).size);
    tell_names(value);
    if (value->extras)
        blob_replace(&value->extras->decoded, NULL);
    tier_shed_bytes(value);
}

void tier_follow_names(struct memory_tier *tier, struct node *value)
{
    if (value->linked)
        tell_names(value);
    else
        tier_remove(tier, value);
}

static int64_t last_used(const struct link *item)
{
    return container_of(item, const struct node, memory)->used;
}

int64_t tier_deadline(const struct memory_tier *tier)
{
    return tier->lru.count > 0 && tier->settings[EBBFS_MEMORY_AGE_LIMIT] != EBBFS_NONE
               ? time_after(last_used(tier->lru.items.next), tier->settings[EBBFS_MEMORY_AGE_LIMIT])
               : NEVER;
}

struct ebbfs_totals tier_trim(struct memory_tier *tier, struct lru_limits limits, int64_t now)
{
    struct ebbfs_totals removed = {0};
    for (struct link *at; (at = lru_victim(&tier->lru, limits, now, last_used));) {
        struct node *value = container_of(at, struct node, memory);
        removed.count++;
        removed.cost += value->size;
        tier_remove(tier, value);
    }
    return removed;
}

void tier_apply_limits(struct memory_tier *tier, int64_t now)
{
    tier_trim(tier, lru_limits_from(tier->settings), now);
}
