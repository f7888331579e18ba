/* Values with a ttl, in a binary heap, so that the next to expire is found without a scan. */
#pragma once

#include "index/index.h"

/* NEVER cancels. -ENOMEM changes nothing. */
int expiry_set(struct index *index, struct node *value, int64_t expires);
/* Makes room for `count` more values that have extras, so that setting them cannot fail. */
int expiry_reserve(struct index *index, uint64_t count);
void expiry_cancel(struct index *index, struct node *value);

/* The value that expires first, or NULL. */
struct node *expiry_first(const struct index *index);
