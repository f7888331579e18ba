/* Files that a `with` rule ties together, such as a database and its journal.
 *
 * The tie follows from their names, so nothing is stored for it: relatives are looked up when they
 * are needed. `has_relatives` spares all other values that work. */
#pragma once

#include "eviction/eviction.h"

struct relatives {
    size_t count;
    struct node *nodes[16];
};

/* The file that this value is a companion of, and that file's other companions; or its own. */
struct relatives relatives_of(const struct eviction *eviction, const struct node *value);
/* Sets `has_relatives` on the value and on them. Call once its names have been judged. */
void find_relatives(struct eviction *eviction, struct node *value);
