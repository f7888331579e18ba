/* A key is a path below the root. */
#pragma once

#include "base/text.h"

enum {
    KEY_LIMIT = 4095
};

/* -EINVAL for an empty part, "." or "..", and -ENAMETOOLONG for too long a part or whole. */
int key_check(struct span key);
