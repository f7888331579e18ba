/* The control xattrs: their names, where each applies, and what it does. */
#pragma once

#include "daemon/request.h"

enum place {
    ON_ROOT = 1,
    ON_DIRECTORY = 2,
    ON_VALUE = 4
};

struct control;

struct control_call {
    struct daemon *daemon;
    const struct control *control;
    handle_t node;
    struct ebbfs_error *error; /* filled for a refusal that needs explaining */
};

struct control {
    struct quantity value; /* its name, and what it takes if that is a number */
    uint32_t places;
    int (*get)(const struct control_call *call, struct buffer *out);
    int (*set)(const struct control_call *call, struct span value);
    int which;                                     /* the setting, trim or policy */
    int (*unset)(const struct control_call *call); /* NULL: it cannot be removed */
    const char *summary;
};

/* Finds a control or a setting by name. -EINVAL comes with a "did you mean". */
int control_find(struct span name, struct control *control, struct ebbfs_error *error);
const char *describe_places(uint32_t places);
