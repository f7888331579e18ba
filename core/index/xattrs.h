/* A node's extended data: named byte strings, packed in one blob as the manifest stores them.
 *
 * Each is a byte for the name's length, 4 for the value's (little-endian), the name and the value.
 * A NULL blob is the empty set. */
#pragma once

#include "base/blob.h"
#include "base/text.h"

enum {
    XATTR_VALUE_LIMIT = 64 * 1024,
    XATTR_TOTAL_LIMIT = 128 * 1024,
    XATTR_COUNT_LIMIT = 128
};

struct xattr {
    struct span name;
    struct span value;
};

/* Takes the first one off `rest`. False at the end, and at bytes that are not well formed. */
bool xattrs_next(struct span *rest, struct xattr *xattr);
bool xattrs_find(const struct blob *xattrs, struct span name, struct span *value);

/* Sets the name, or removes it if `value` is NULL. `flags` and errors are those of setxattr(2). */
int xattrs_change(struct blob **xattrs, struct span name, const struct span *value, int flags);
