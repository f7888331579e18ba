#include "commit/seating.h"

#include <errno.h>
#include <stdlib.h>

struct reservation {
    uint64_t id;
    struct node *node;
};

/* Both kinds of item start with their number. */
static int compare_numbers(const void *a, const void *b)
{
    const uint64_t left = *(const uint64_t *)a;
    const uint64_t right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static void sort(struct buffer *items, size_t size)
{
    if (items->size > 0)
        qsort(items->bytes, items->size / size, size, compare_numbers);
}

static int reserve_slots(struct seating *seating, struct index *index)
{
    struct ledger *ledger = index->ledger;
    while (index->pool.slots < ledger->seats_used) {
        if (!pool_take(&index->pool))
            return -ENOMEM;
    }
    for (uint32_t slot = index->pool.slots - 1; slot > 0; slot--) {
        struct seat *seat = &ledger->seats[slot];
        struct node *node = pool_at(&index->pool, slot);
        node->generation = seat->generation;
        seating->highest_id = max_u64(seating->highest_id, seat->id);
        /* A draft is lost. The kernel's pages have its bytes, so the old value must get a new
         * handle. If its writer was told that all went well, the old value must go too. */
        if (seat->id != 0 && seat->writing == WRITING_CLOSED)
            ledger_note(ledger, NOTE_NODE, seat->id);
        if (seat->id == 0 || seat->writing != WRITING_NONE)
            pool_give_back(&index->pool, node);
        else
            buffer_append(&seating->reserved, &(struct reservation){seat->id, node},
                          sizeof(struct reservation));
    }
    ledger_seal(ledger);
    sort(&seating->reserved, sizeof(struct reservation));
    return seating->reserved.failed ? -ENOMEM : 0;
}

int seating_begin(struct seating *seating, struct index *index)
{
    struct ledger *ledger = index->ledger;
    ledger_retract(ledger);
    const int result = ledger ? reserve_slots(seating, index) : 0;
    if (result < 0 || !ledger)
        return result;
    for (uint64_t i = ledger->first; i < ledger->sealed; i++)
        buffer_append(&seating->notes, &ledger->notes[i % NOTE_LIMIT], sizeof(uint64_t));
    sort(&seating->notes, sizeof(uint64_t));
    return seating->notes.failed ? -ENOMEM : 0;
}

struct node *seating_new_node(struct seating *seating, struct index *index, uint64_t id,
                              uint32_t mode)
{
    const struct reservation *reserved = buffer_items(&seating->reserved, struct reservation);
    const size_t count = buffer_count(&seating->reserved, struct reservation);
    while (seating->next < count && reserved[seating->next].id < id)
        seating->next++;
    if (seating->next < count && reserved[seating->next].id == id)
        pool_offer(&index->pool, reserved[seating->next].node);
    return node_new(index, mode);
}

bool seating_has_note(const struct seating *seating, enum note kind, uint64_t id)
{
    return seating->notes.size > 0 &&
           bsearch(&(uint64_t){note_of(kind, id)}, seating->notes.bytes,
                   buffer_count(&seating->notes, uint64_t), sizeof(uint64_t), compare_numbers);
}

void seating_end(struct seating *seating, struct index *index)
{
    for (size_t i = 0; i < buffer_count(&seating->reserved, struct reservation); i++) {
        struct node *node = buffer_items(&seating->reserved, struct reservation)[i].node;
        if (node->id == 0)
            pool_give_back(&index->pool, node);
        else
            node->inherited = true;
    }
}

void seating_free(struct seating *seating)
{
    buffer_free(&seating->reserved);
    buffer_free(&seating->notes);
}
