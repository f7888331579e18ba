#include "base/list.h"

#include "base/sort.h"

void list_sort(struct link *list, int64_t (*key_of)(struct link *item))
{
    auto_buffer struct buffer all = {0};
    list_each (at, list)
        buffer_append(&all, &(struct keyed){key_of(at), {at}}, sizeof(struct keyed));
    if (!sort_keyed(&all))
        return;
    list_init(list);
    for (size_t i = 0; i < buffer_count(&all, struct keyed); i++)
        list_append(list, buffer_items(&all, struct keyed)[i].item);
}
