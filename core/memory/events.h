/* What a cache does when the application reports an event. */
#pragma once

#include "base/thread.h"
#include "ebbfs.h"

struct response {
    bool empties_memory;
    ebbfs_event_fn *callback;
    void *context;
};

struct events {
    pthread_mutex_t lock;
    struct response responses[EBBFS_ENTERED_BACKGROUND + 1];
};

void events_init(struct events *events);
void events_destroy(struct events *events);
int events_set(struct events *events, enum ebbfs_event event, struct response response);
/* Runs the callback. Returns 1 if the memory tier is to be emptied, else 0 or -EINVAL. */
int events_respond(struct events *events, enum ebbfs_event event);
