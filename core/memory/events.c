#include "memory/events.h"

#include <errno.h>

#include "base/numbers.h"

void events_init(struct events *events)
{
    pthread_mutex_init(&events->lock, NULL);
    for (size_t i = 0; i < COUNT_OF(events->responses); i++)
        events->responses[i] = (struct response){.empties_memory = true};
}

void events_destroy(struct events *events)
{
    pthread_mutex_destroy(&events->lock);
}

int events_set(struct events *events, enum ebbfs_event event, struct response response)
{
    if ((size_t)event >= COUNT_OF(events->responses))
        return -EINVAL;
    HOLD_MUTEX(&events->lock);
    events->responses[event] = response;
    return 0;
}

int events_respond(struct events *events, enum ebbfs_event event)
{
    if ((size_t)event >= COUNT_OF(events->responses))
        return -EINVAL;
    pthread_mutex_lock(&events->lock);
    const struct response response = events->responses[event];
    pthread_mutex_unlock(&events->lock);
    if (response.callback)
        response.callback(response.context, event);
    return response.empties_memory;
}
