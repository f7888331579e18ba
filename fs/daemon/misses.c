#include "daemon/misses.h"

#include "base/clock.h"
#include "base/hash.h"
#include "base/thread.h"

/* cp and mv look a name up and create it at once, which is no miss. A caller that pauses longer
 * than this has missed, and has then done the work to make the value. */
#define SAME_ERRAND (20 * MILLISECOND)

static struct failed_lookups *slot_for(struct misses *misses, uint32_t caller)
{
    return &misses->pending[caller % COUNT_OF(misses->pending)];
}

void misses_note(struct misses *misses, uint32_t caller, handle_t directory, struct span name)
{
    const uint64_t hash = hash_bytes(name.bytes, name.size, directory);
    const int64_t now = clock_steady();
    HOLD_MUTEX(&misses->lock);
    struct failed_lookups *slot = slot_for(misses, caller);
    if (slot->skips_next && slot->caller == caller) {
        slot->skips_next = false;
        return;
    }
    if (slot->caller != caller || slot->name_hash != hash || now - slot->time > SAME_ERRAND) {
        misses->confirmed += slot->count;
        *slot = (struct failed_lookups){.caller = caller, .name_hash = hash};
    }
    /* No tool looks a name up more than a few times before it creates it. Further lookups come from
     * a loop that polls, so they count as misses at once. */
    *(slot->count < 4 ? &slot->count : &misses->confirmed) += 1;
    slot->time = now;
}

void misses_excuse(struct misses *misses, uint32_t caller, handle_t directory, struct span name)
{
    const uint64_t hash = hash_bytes(name.bytes, name.size, directory);
    HOLD_MUTEX(&misses->lock);
    struct failed_lookups *slot = slot_for(misses, caller);
    if (slot->caller == caller && slot->name_hash == hash)
        slot->count = 0;
}

void misses_excuse_latest(struct misses *misses, uint32_t caller)
{
    HOLD_MUTEX(&misses->lock);
    struct failed_lookups *slot = slot_for(misses, caller);
    if (slot->caller == caller)
        slot->count = 0;
}

void misses_expect_retry(struct misses *misses, uint32_t caller)
{
    HOLD_MUTEX(&misses->lock);
    struct failed_lookups *slot = slot_for(misses, caller);
    misses->confirmed += slot->count;
    *slot = (struct failed_lookups){.caller = caller, .skips_next = true};
}

uint64_t misses_collect(struct misses *misses)
{
    HOLD_MUTEX(&misses->lock);
    uint64_t count = misses->confirmed;
    misses->confirmed = 0;
    for (size_t i = 0; i < COUNT_OF(misses->pending); i++) {
        count += misses->pending[i].count;
        misses->pending[i].count = 0;
    }
    return count;
}
