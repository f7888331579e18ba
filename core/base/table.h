/* A hash table of pointers, with linear probing. The caller hashes and compares its own keys.
 *
 * Each slot carries its hash, so a miss touches one cache line and growing touches no item.
 * A zeroed table is empty. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct __attribute__((packed, aligned(4))) table_slot {
    uint32_t hash;
    void *item; /* NULL: free */
};

struct table {
    struct table_slot *slots;
    size_t capacity; /* a power of two */
    size_t count;
};

/* Makes room for `more` items, so that inserting them cannot fail. */
int table_reserve(struct table *table, size_t more);
void table_insert(struct table *table, uint32_t hash, void *item);
/* The item must be in the table. */
void table_remove(struct table *table, uint32_t hash, const void *item);
void table_free(struct table *table);

/* Inline, so that `matches` is too. */
static inline void *table_find(const struct table *table, uint32_t hash,
                               bool (*matches)(const void *item, const void *key), const void *key)
{
    if (table->count == 0)
        return NULL;
    const size_t mask = table->capacity - 1;
    for (size_t at = hash & mask; table->slots[at].item; at = (at + 1) & mask) {
        if (table->slots[at].hash != hash)
            continue;
        __builtin_prefetch((const char *)table->slots[at].item + 64); /* a key often ends there */
        if (matches(table->slots[at].item, key))
            return table->slots[at].item;
    }
    return NULL;
}
