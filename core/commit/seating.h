/* Following the ledger (index/ledger.h) while a store is loaded. Without one, it changes nothing.
 */
#pragma once

#include "index/index.h"

struct seating {
    struct buffer reserved; /* struct reservation, by id */
    size_t next;
    struct buffer notes; /* sorted */
    uint64_t highest_id;
};

/* Call once the root is made. Keeps a slot for each node that the kernel may know. */
int seating_begin(struct seating *seating, struct index *index);
/* As node_new(), for rows in order of id. */
struct node *seating_new_node(struct seating *seating, struct index *index, uint64_t id,
                              uint32_t mode);
bool seating_has_note(const struct seating *seating, enum note kind, uint64_t id);
/* Frees the slots whose nodes never came. Their seats stay until the kernel has been told. */
void seating_end(struct seating *seating, struct index *index);
void seating_free(struct seating *seating);
