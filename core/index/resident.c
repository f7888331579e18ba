#include "index/resident.h"

bool resident_fits(struct lru_limits limits, uint64_t size)
{
    /* With no limit on the tier there is still one on what a single open may allocate. */
    const uint64_t largest = limits.cost == EBBFS_NONE ? 64 * MIB : limits.cost / 8;
    return limits.cost > 0 && limits.count > 0 && size <= largest;
}

void resident_shed_bytes(struct node *value)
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

void resident_offer(struct index *index, struct node *value, struct lru_limits limits, int64_t now)
{
    if (value->bytes && value->linked && !is_resident(value) &&
        resident_fits(limits, value->size)) {
        lru_add(&index->memory, &value->memory, value->size);
        tell_names(value);
        resident_trim(index, limits, now);
    }
    resident_shed_bytes(value);
}

void resident_add_decoded(struct index *index, struct node *value, struct blob *decoded,
                          struct lru_limits limits, int64_t now)
{
    if (!is_resident(value) || resident_bytes(value, true) ||
        !resident_fits(limits, decoded->size) || !node_extras(value))
        return;
    value->extras->decoded = blob_retain(decoded);
    index->memory.cost += decoded->size;
    resident_trim(index, limits, now);
}

void resident_remove(struct index *index, struct node *value)
{
    if (is_resident(value))
        lru_remove(&index->memory, &value->memory,
                   value->size + blob_span(resident_bytes(value, true)).size);
    tell_names(value);
    if (value->extras)
        blob_replace(&value->extras->decoded, NULL);
    resident_shed_bytes(value);
}

static int64_t last_used(const struct link *item)
{
    return container_of(item, const struct node, memory)->used;
}

int64_t resident_deadline(const struct index *index, struct lru_limits limits)
{
    return index->memory.count > 0 ? time_after(last_used(index->memory.items.next), limits.age)
                                   : NEVER;
}

struct ebbfs_totals resident_trim(struct index *index, struct lru_limits limits, int64_t now)
{
    struct ebbfs_totals removed = {0};
    for (struct link *at; (at = lru_victim(&index->memory, limits, now, last_used));) {
        struct node *value = container_of(at, struct node, memory);
        removed.count++;
        removed.cost += value->size;
        resident_remove(index, value);
    }
    return removed;
}
