#include "base/table.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

enum {
    FIRST_CAPACITY = 64
};

void table_insert(struct table *table, uint32_t hash, void *item)
{
    const size_t mask = table->capacity - 1;
    size_t at = hash & mask;
    while (table->slots[at].item)
        at = (at + 1) & mask;
    table->slots[at] = (struct table_slot){.hash = hash, .item = item};
    table->count++;
}

/* Lookups land anywhere in the table, so with small pages each would miss the TLB. */
static void ask_for_huge_pages(void *start, size_t size)
{
    const size_t huge_page = (size_t)2 << 20;
    const size_t before = -(uintptr_t)start % huge_page;
    if (size >= before + huge_page)
        madvise((char *)start + before, (size - before) / huge_page * huge_page, MADV_HUGEPAGE);
}

int table_reserve(struct table *table, size_t more)
{
    size_t capacity = table->capacity ? table->capacity : FIRST_CAPACITY;
    while (table->count + more > capacity / 4 * 3)
        capacity *= 2;
    if (capacity == table->capacity)
        return 0;

    struct table grown = {.slots = calloc(capacity, sizeof *grown.slots), .capacity = capacity};
    if (!grown.slots)
        return -ENOMEM;
    ask_for_huge_pages(grown.slots, capacity * sizeof *grown.slots);
    for (size_t at = 0; at < table->capacity; at++) {
        if (table->slots[at].item)
            table_insert(&grown, table->slots[at].hash, table->slots[at].item);
    }
    table_free(table);
    *table = grown;
    return 0;
}

void table_remove(struct table *table, uint32_t hash, const void *item)
{
    const size_t mask = table->capacity - 1;
    size_t hole = hash & mask;
    while (table->slots[hole].item != item)
        hole = (hole + 1) & mask;

    /* A hole would end the search for the items behind it, and tombstones would pile up. So those
     * items move up into the hole. */
    for (size_t at = (hole + 1) & mask; table->slots[at].item; at = (at + 1) & mask) {
        const size_t distance_from_home = (at - table->slots[at].hash) & mask;
        if (distance_from_home >= ((at - hole) & mask)) {
            table->slots[hole] = table->slots[at];
            hole = at;
        }
    }
    table->slots[hole].item = NULL;
    table->count--;
}

void table_free(struct table *table)
{
    free(table->slots);
    *table = (struct table){0};
}
