/* Values that can be verified by themselves: a version and a size, then bytes that follow from
 * them. A part of one, or a mix of two, never passes. */
#pragma once

#include "support/tool.h"

enum {
    STAMPED_LIMIT = 12 << 20
};

struct stamp {
    uint64_t version;
    uint64_t size;
};

static inline void stamped_fill(char *bytes, struct stamp stamp)
{
    random_fill(bytes, stamp.size, stamp.version);
    memcpy(bytes, &stamp, sizeof stamp);
}

/* In pieces, so that there is a middle to be caught in. False, with errno set, on failure. */
static inline bool write_in_pieces(int fd, const char *bytes, size_t size, size_t piece)
{
    for (size_t done = 0; done < size;) {
        const ssize_t count = write(fd, bytes + done, size - done < piece ? size - done : piece);
        if (count < 0)
            return false;
        done += count;
    }
    return true;
}

static inline bool stamped_write(int fd, struct stamp stamp)
{
    static char bytes[STAMPED_LIMIT];
    stamped_fill(bytes, stamp);
    return write_in_pieces(fd, bytes, stamp.size, stamp.size / 3 + 1);
}

static inline ssize_t read_to_end(int fd, char *bytes, size_t room)
{
    size_t size = 0;
    for (ssize_t count; (count = read(fd, bytes + size, room - size)) != 0; size += count) {
        if (count < 0)
            return -1;
    }
    return (ssize_t)size;
}

/* Whether the rest of the file is exactly one stamped value. */
static inline bool stamped_read(int fd, struct stamp *stamp)
{
    static char found[STAMPED_LIMIT + 1];
    static char expected[STAMPED_LIMIT];
    const ssize_t size = read_to_end(fd, found, sizeof found);
    memcpy(stamp, found, sizeof *stamp);
    if (size < (ssize_t)sizeof *stamp || size > STAMPED_LIMIT || stamp->size != (uint64_t)size)
        return false;
    stamped_fill(expected, *stamp);
    return memcmp(found, expected, size) == 0;
}
