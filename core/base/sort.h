/* Sorting by a number. For a million items it takes a third of qsort()'s time. */
#pragma once

#include "base/buffer.h"

struct keyed {
    int64_t key;
    union {
        void *item;
        uint64_t number;
    };
};

/* Sorts a buffer of struct keyed, lowest key first, and keeps the order of equals. Returns false
 * if memory has run out, now or while the buffer was filled. */
bool sort_keyed(struct buffer *items);
