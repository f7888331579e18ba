#include "index/expiry.h"

#include <errno.h>

/* The time is repeated here so that sifting compares without visiting nodes. */
struct deadline {
    int64_t expires;
    struct node *value;
};

static size_t heap_size(const struct index *index)
{
    return buffer_count(&index->expiry_heap, struct deadline);
}

/* Slots count from 1. */
static struct deadline *heap_at(const struct index *index, size_t slot)
{
    return &buffer_items(&index->expiry_heap, struct deadline)[slot - 1];
}

static void put(const struct index *index, size_t slot, struct deadline deadline)
{
    *heap_at(index, slot) = deadline;
    deadline.value->extras->expiry_slot = (uint32_t)slot;
}

/* Fills the hole at `slot`, moving it up or down to where `deadline` belongs. */
static void sift(const struct index *index, size_t slot, struct deadline deadline)
{
    for (; slot > 1 && heap_at(index, slot / 2)->expires > deadline.expires; slot /= 2)
        put(index, slot, *heap_at(index, slot / 2));
    for (size_t child; (child = 2 * slot) <= heap_size(index); slot = child) {
        if (child < heap_size(index) &&
            heap_at(index, child + 1)->expires < heap_at(index, child)->expires)
            child++;
        if (heap_at(index, child)->expires >= deadline.expires)
            break;
        put(index, slot, *heap_at(index, child));
    }
    put(index, slot, deadline);
}

void expiry_cancel(struct index *index, struct node *value)
{
    if (!value->extras || value->extras->expiry_slot == 0)
        return;
    const size_t slot = value->extras->expiry_slot;
    const struct deadline last = *heap_at(index, heap_size(index));
    index->expiry_heap.size -= sizeof last;
    if (slot <= heap_size(index))
        sift(index, slot, last);
    value->extras->expiry_slot = 0;
    value->extras->expires = NEVER;
}

int expiry_reserve(struct index *index, uint64_t count)
{
    return buffer_reserve(&index->expiry_heap, count * sizeof(struct deadline)) ? 0 : -ENOMEM;
}

int expiry_set(struct index *index, struct node *value, int64_t expires)
{
    if (expires == NEVER) {
        expiry_cancel(index, value);
        return 0;
    }
    struct extras *extras = node_extras(value);
    if (!extras || expiry_reserve(index, 1) < 0)
        return -ENOMEM;
    if (extras->expiry_slot == 0) {
        index->expiry_heap.size += sizeof(struct deadline);
        extras->expiry_slot = (uint32_t)heap_size(index);
    }
    extras->expires = expires;
    sift(index, extras->expiry_slot, (struct deadline){expires, value});
    return 0;
}

struct node *expiry_first(const struct index *index)
{
    return heap_size(index) > 0 ? heap_at(index, 1)->value : NULL;
}
