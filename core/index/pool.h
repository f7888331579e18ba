/* Where nodes live, and the handles that name them from outside.
 *
 * A handle is a slot number and that slot's generation. Finding a node by handle needs no hash
 * table, and a handle that outlives its node is simply stale, so an evicted node is freed at
 * once, whoever still remembers it. Slots are reused but never unmapped. */
#pragma once

#include "base/buffer.h"
#include "index/node.h"

typedef uint64_t handle_t;

/* The first node ever taken has this handle. */
#define ROOT_HANDLE ((handle_t)1)

struct pool {
    struct buffer chunks; /* their addresses */
    uint32_t slots;       /* ever handed out */
    struct node *free;
};

/* A zeroed node, or NULL. */
struct node *pool_take(struct pool *pool);
void pool_give_back(struct pool *pool, struct node *node);
/* Makes an unused node that was taken the next to be taken, with the generation that it has. */
void pool_offer(struct pool *pool, struct node *node);
void pool_free(struct pool *pool);

/* For slot < pool->slots. A free slot has id 0. */
struct node *pool_at(const struct pool *pool, uint32_t slot);

static inline uint32_t slot_of(handle_t handle)
{
    return (uint32_t)handle - 1;
}

static inline handle_t handle_at(uint32_t slot, uint32_t generation)
{
    return (handle_t)generation << 32 | (slot + 1);
}

handle_t handle_of(const struct node *node);
/* NULL if the handle is stale. */
struct node *pool_find(const struct pool *pool, handle_t handle);
