#include "index/xattrs.h"

#include <endian.h>
#include <errno.h>
#include <string.h>
#include <sys/xattr.h>

enum {
    HEADER_SIZE = 5
};

bool xattrs_next(struct span *rest, struct xattr *xattr)
{
    if (rest->size < HEADER_SIZE)
        return false;
    uint32_t encoded;
    memcpy(&encoded, rest->bytes + 1, sizeof encoded);
    const size_t name_size = (uint8_t)rest->bytes[0];
    const size_t value_size = le32toh(encoded);
    if (value_size > XATTR_VALUE_LIMIT || HEADER_SIZE + name_size + value_size > rest->size)
        return false;
    xattr->name = (struct span){rest->bytes + HEADER_SIZE, name_size};
    xattr->value = (struct span){xattr->name.bytes + name_size, value_size};
    *rest = span_skip(*rest, HEADER_SIZE + name_size + value_size);
    return true;
}

static bool is_named(const struct xattr *xattr, struct span name)
{
    return xattr->name.size == name.size && memcmp(xattr->name.bytes, name.bytes, name.size) == 0;
}

bool xattrs_find(const struct blob *xattrs, struct span name, struct span *value)
{
    struct xattr xattr;
    for (struct span rest = blob_span(xattrs); xattrs_next(&rest, &xattr);) {
        if (is_named(&xattr, name)) {
            *value = xattr.value;
            return true;
        }
    }
    return false;
}

static uint8_t *pack(uint8_t *out, const struct xattr *xattr)
{
    const uint32_t encoded = htole32((uint32_t)xattr->value.size);
    *out++ = (uint8_t)xattr->name.size;
    out = mempcpy(out, &encoded, sizeof encoded);
    out = mempcpy(out, xattr->name.bytes, xattr->name.size);
    return xattr->value.size > 0 ? mempcpy(out, xattr->value.bytes, xattr->value.size) : out;
}

int xattrs_change(struct blob **xattrs, struct span name, const struct span *value, int flags)
{
    if (name.size == 0 || name.size > UINT8_MAX)
        return -ERANGE;
    if (value && value->size > XATTR_VALUE_LIMIT)
        return -E2BIG;
    struct span old = {0};
    const bool exists = xattrs_find(*xattrs, name, &old);
    if (exists && (flags & XATTR_CREATE))
        return -EEXIST;
    if (!exists && (!value || (flags & XATTR_REPLACE)))
        return -ENODATA;

    size_t size = blob_span(*xattrs).size;
    size -= exists ? HEADER_SIZE + name.size + old.size : 0;
    size += value ? HEADER_SIZE + name.size + value->size : 0;
    if (size > XATTR_TOTAL_LIMIT)
        return -ENOSPC;
    auto_release struct blob *changed = blob_new(size);
    if (!changed)
        return -ENOMEM;

    uint8_t *out = changed->bytes;
    size_t others = 0;
    struct xattr xattr;
    for (struct span rest = blob_span(*xattrs); xattrs_next(&rest, &xattr);) {
        if (!is_named(&xattr, name)) {
            out = pack(out, &xattr);
            others++;
        }
    }
    if (value && others >= XATTR_COUNT_LIMIT)
        return -ENOSPC;
    if (value)
        pack(out, &(struct xattr){name, *value});
    blob_replace(xattrs, size > 0 ? blob_retain(changed) : NULL);
    return 0;
}
