#include "index/pool.h"

#include <sys/mman.h>

/* Aligned to its size, so that a node's address gives its chunk. */
#define CHUNK_SIZE (2 * MIB)

struct chunk {
    uint32_t first_slot;
    struct node nodes[];
};

#define CHUNK_SLOTS ((uint32_t)((CHUNK_SIZE - sizeof(struct chunk)) / sizeof(struct node)))

struct mapping {
    struct chunk *chunk;
};

static struct chunk *map_chunk(void)
{
    char *area =
        mmap(NULL, 2 * CHUNK_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (area == MAP_FAILED)
        return NULL;
    const size_t before = -(uintptr_t)area % CHUNK_SIZE;
    if (before > 0)
        munmap(area, before);
    munmap(area + before + CHUNK_SIZE, CHUNK_SIZE - before);
    return (struct chunk *)(void *)(area + before);
}

static bool add_chunk(struct pool *pool)
{
    if (pool->slots > UINT32_MAX - CHUNK_SLOTS ||
        !buffer_reserve(&pool->chunks, sizeof(struct mapping)))
        return false;
    const struct mapping mapping = {map_chunk()};
    if (!mapping.chunk)
        return false;
    /* Huge pages spare a large index its TLB misses; a small one should stay small. */
    if (pool->slots > 0)
        madvise(mapping.chunk, CHUNK_SIZE, MADV_HUGEPAGE);
    mapping.chunk->first_slot = pool->slots;
    buffer_append(&pool->chunks, &mapping, sizeof mapping);
    return true;
}

struct node *pool_at(const struct pool *pool, uint32_t slot)
{
    const struct mapping *mappings = buffer_items(&pool->chunks, struct mapping);
    return &mappings[slot / CHUNK_SLOTS].chunk->nodes[slot % CHUNK_SLOTS];
}

struct node *pool_take(struct pool *pool)
{
    struct node *node = pool->free;
    if (node) {
        pool->free = node->next_changed;
        node->next_changed = NULL;
        return node;
    }
    if (pool->slots % CHUNK_SLOTS == 0 && !add_chunk(pool))
        return NULL;
    return pool_at(pool, pool->slots++);
}

void pool_give_back(struct pool *pool, struct node *node)
{
    *node = (struct node){.generation = node->generation + 1};
    pool_offer(pool, node);
}

void pool_offer(struct pool *pool, struct node *node)
{
    node->next_changed = pool->free;
    pool->free = node;
}

void pool_free(struct pool *pool)
{
    for (size_t i = 0; i < buffer_count(&pool->chunks, struct mapping); i++)
        munmap(buffer_items(&pool->chunks, struct mapping)[i].chunk, CHUNK_SIZE);
    buffer_free(&pool->chunks);
    *pool = (struct pool){0};
}

handle_t handle_of(const struct node *node)
{
    const char *address = (const char *)node;
    const struct chunk *chunk = (const void *)(address - (uintptr_t)address % CHUNK_SIZE);
    const uint32_t slot = chunk->first_slot + (uint32_t)(node - chunk->nodes);
    return handle_at(slot, node->generation);
}

struct node *pool_find(const struct pool *pool, handle_t handle)
{
    const uint32_t slot = slot_of(handle);
    if (slot >= pool->slots)
        return NULL;
    struct node *node = pool_at(pool, slot);
    return node->id != 0 && node->generation == handle >> 32 ? node : NULL;
}
