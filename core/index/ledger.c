#include "index/ledger.h"

#include <stdatomic.h>

/* Keeps the compiler from moving a store across this point. Nobody reads the ledger while we live,
 * so the processor may. */
static void in_order(void)
{
    atomic_signal_fence(memory_order_seq_cst);
}

void ledger_seat(struct ledger *ledger, const struct node *node)
{
    struct seat *seat = ledger ? seat_of(ledger, node) : NULL;
    if (seat)
        seat->holds = node->holds;
    if (!seat || seat->id == node->id)
        return;
    ledger->seats_used = max_u64(ledger->seats_used, (uint64_t)(seat - ledger->seats) + 1);
    seat->id = 0;
    in_order();
    *seat = (struct seat){.generation = node->generation, .holds = node->holds};
    in_order();
    seat->id = node->id;
}

void ledger_unseat(struct ledger *ledger, handle_t handle)
{
    const uint32_t slot = slot_of(handle);
    if (ledger && slot < ledger->seats_used &&
        handle_at(slot, ledger->seats[slot].generation) == handle)
        ledger->seats[slot].id = 0;
}

void ledger_touch(struct ledger *ledger, const struct node *node)
{
    if (ledger)
        seat_of(ledger, node)->was_touched = true;
}

void ledger_note(struct ledger *ledger, enum note kind, uint64_t id)
{
    if (ledger && ledger->end - ledger->first < NOTE_LIMIT)
        ledger->notes[ledger->end++ % NOTE_LIMIT] = note_of(kind, id);
}

void ledger_seal(struct ledger *ledger)
{
    in_order();
    if (ledger)
        ledger->sealed = ledger->end;
    in_order();
}

void ledger_retract(struct ledger *ledger)
{
    if (ledger)
        ledger->end = ledger->sealed;
}

uint64_t ledger_mark(struct ledger *ledger)
{
    ledger_seal(ledger);
    return ledger ? ledger->sealed : 0;
}

void ledger_committed(struct ledger *ledger, uint64_t mark)
{
    if (ledger)
        ledger->first = mark;
}

void ledger_draft_begun(struct ledger *ledger, const struct node *value)
{
    if (ledger && seat_of(ledger, value)->writing == WRITING_NONE)
        seat_of(ledger, value)->writing = WRITING_OPEN;
}

void ledger_draft_closed(struct ledger *ledger, const struct node *value)
{
    if (ledger && seat_of(ledger, value)->writing == WRITING_OPEN)
        seat_of(ledger, value)->writing = WRITING_CLOSED;
}

bool ledger_draft_ended(struct ledger *ledger, const struct node *value)
{
    if (!ledger || seat_of(ledger, value)->writing == WRITING_NONE)
        return false;
    ledger_note(ledger, NOTE_NODE, value->id);
    ledger_seal(ledger);
    seat_of(ledger, value)->writing = WRITING_NONE;
    return true;
}
