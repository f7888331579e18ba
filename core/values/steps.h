/* The steps that the calls in values.h are made of, for this folder and for engine/. */
#pragma once

#include "state/body.h"
#include "values/values.h"

/* Opening and closing: open.c. The first four need the cache's lock. */
/* Makes `memory`, from malloc, the body of a new node, with one writer. */
void body_begin(struct cache *cache, struct body *memory, struct node *value);
/* Counts one more open, and makes the body if there is none. It fetches nothing. */
int body_share(struct cache *cache, struct node *value, bool writer);
/* The first half of an open. Returns 1 if body_finish_open() must follow, off the lock. */
int body_start_open(struct cache *cache, struct node *value, uint32_t flags, struct opened *opened);
/* Closes every body without publishing. Returns false if a file may be half edited. */
bool body_abandon_all(struct cache *cache);
int body_finish_open(struct cache *cache, uint32_t flags, struct opened *opened);

/* Where an open value's bytes are: backing.c. These need the body's lock. */
/* An open value must outlive its key, so it needs its own hold on its bytes: in RAM, or else by a
 * descriptor. Small values always use RAM, and larger ones until they take 16 MiB together. This
 * books `size` bytes for the body, or returns false and books none. */
bool body_may_hold(struct cache *cache, struct body *body, uint64_t size);
/* Moves the body's bytes to a file, unless it may hold them. */
void body_limit_memory(struct cache *cache, struct body *body);
/* Copies the bytes to a new file. */
int draft_move_to_file(struct cache *cache, struct body *body);
/* Closes the file, and has it deleted if it was never published. */
void draft_leave_file(struct cache *cache, struct body *body);

/* Bringing the published value in from the disk tier: fetch.c. These need the body's lock. */
int body_fetch(struct cache *cache, struct body *body, uint32_t flags);
/* Drops the value if `result` is -EBADMSG, and returns `instead` then, else `result`. */
int body_check_damage(struct cache *cache, struct body *body, int result, int instead);

/* Publishing: publish.c. These need the body's lock. */
struct publication {
    struct blob *bytes; /* for the manifest, the memory tier or both */
    struct blob *sums;  /* if it is in a file */
};
/* The slow half, off the cache's lock. */
int publication_prepare(struct cache *cache, struct body *body, struct publication *publication);
/* Under the cache's lock, on a node that has a name. Drops the value if it fails. */
int publication_install(struct cache *cache, struct body *body, struct publication *publication);
void publication_free(struct publication *publication);
/* Both halves. */
int body_publish(struct cache *cache, struct body *body);
/* What the last writer's close does. */
void body_conclude(struct cache *cache, struct body *body);
/* Drops an open value whose writing came to nothing. Needs the cache's lock. */
void body_discard(struct cache *cache, struct body *body);

/* Editing: write.c. Needs the body's lock. */
int draft_resize(struct cache *cache, struct body *body, uint64_t size);

/* Needs both locks. */
static inline void draft_set_charge(struct cache *cache, struct body *body, uint64_t charge)
{
    cache->draft_cost += charge - body->charge;
    body->charge = charge;
}
