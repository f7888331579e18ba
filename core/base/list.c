#include "base/list.h"

#include <stdlib.h>

#include "base/buffer.h"

struct keyed {
    int64_t key;
    struct link *item;
};

static int compare_keys(const void *a, const void *b)
{
    const int64_t left = ((const struct keyed *)a)->key;
    const int64_t right = ((const struct keyed *)b)->key;
    return (left > right) - (left < right);
}

void list_sort(struct link *list, int64_t (*key_of)(struct link *item))
{
    auto_buffer struct buffer all = {0};
    list_each (at, list)
        buffer_append(&all, &(struct keyed){key_of(at), at}, sizeof(struct keyed));
    if (all.failed || all.size == 0)
        return;
    qsort(all.bytes, buffer_count(&all, struct keyed), sizeof(struct keyed), compare_keys);
    list_init(list);
    for (size_t i = 0; i < buffer_count(&all, struct keyed); i++)
        list_append(list, buffer_items(&all, struct keyed)[i].item);
}
