/* Intrusive, circular, doubly linked lists. A list is a link that belongs to no item. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct link {
    struct link *prev;
    struct link *next;
};

#define container_of(pointer, type, member)                                                        \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

#define list_each(at, list) for (struct link *at = (list)->next; at != (list); at = at->next)

/* Allows the loop's body to remove `at`. */
#define list_each_safe(at, list)                                                                   \
    for (struct link *at = (list)->next, *after = at->next; at != (list);                          \
         at = after, after = at->next)

static inline void list_init(struct link *list)
{
    list->prev = list->next = list;
}

static inline bool list_is_empty(const struct link *list)
{
    return list->next == list;
}

/* A zeroed link is in no list. */
static inline bool link_is_listed(const struct link *item)
{
    return item->next != NULL;
}

static inline void link_after(struct link *position, struct link *item)
{
    item->prev = position;
    item->next = position->next;
    position->next->prev = item;
    position->next = item;
}

static inline void list_append(struct link *list, struct link *item)
{
    link_after(list->prev, item);
}

static inline void link_prefetch_neighbours(const struct link *item)
{
    __builtin_prefetch(item->prev, 1);
    __builtin_prefetch(item->next, 1);
}

/* The list must not be empty. */
static inline struct link *list_take_first(struct link *list)
{
    struct link *item = list->next;
    list->next = item->next;
    list->next->prev = list;
    item->prev = item->next = NULL;
    return item;
}

static inline void link_remove(struct link *item)
{
    item->prev->next = item->next;
    item->next->prev = item->prev;
    item->prev = item->next = NULL;
}

/* Puts the items in order of rising key. Without memory for that, it leaves them as they are. */
void list_sort(struct link *list, int64_t (*key_of)(struct link *item));
